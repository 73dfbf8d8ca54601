"""The plan format: little-endian int32 words. docs/engine.md explains it.

Each name is a word's index. The compiler imports them, and the C kernel's header is made from them.
"""

PLAN_MAGIC = 0x4C504247  # "GBPL"
PLAN_VERSION = 1
# Bounds every size, so that no sum of a few of them leaves MicroPython's small integers.
SIZE_LIMIT = 1 << 27
# Kernels load whole words, so they may read, and ignore, this much beyond an input.
OVERREAD = 3

# The header: magic, version, then these. Each input's address and size follow, then the code.
PLAN_BYTES, ARENA_BYTES, CODE_END, RESULT, RESULT_BYTES, INPUT_COUNT, HEADER_WORDS = range(2, 9)

COPY, LOOKUP, ADD, MUL, CONV, GATE, DEPTHWISE, MAX_POOL, AVERAGE_POOL, MEAN = range(10)
SOFTMAX, CELL, REPEAT = range(10, 13)

# Every instruction works through ROWS rows, each of about COST machine instructions. When a window
# continues the last one, rows SKIP_FROM to SKIP_TO are already there.
OPCODE, LENGTH, ROWS, COST, SKIP_FROM, SKIP_TO, ONLY_CONTINUING = range(7)

# COPY, LOOKUP, ADD, MUL: a row is one value of an (outer, MIDDLE, INNER) array. An operand is an
# address, its three strides, and its step for each REPEAT. Address -1 - n is byte n of the plan.
MIDDLE, INNER = 7, 8
TARGET, FIRST, SECOND = 9, 14, 19
VALUE_TABLE = 19
# A scale is two words: a Q31 multiplier, and a shift to the right.
FIRST_ZERO, SECOND_ZERO, TARGET_ZERO, TARGET_LOW, TARGET_HIGH, TARGET_SCALE = range(24, 30)
FIRST_SCALE, SECOND_SCALE, SECOND_SIGN = 31, 33, 35

# CONV to MEAN: a row is one position of a window on a (height, width, PIXEL) image. GATE is a CONV
# with int16 results. DEPTH is CONV's input channels, and DEPTHWISE's outputs for each input.
OUTPUT, INPUT, CHANNELS, OUTPUT_STRIDE, OUTPUT_WIDTH, PIXEL, DEPTH, HEIGHT, WIDTH = range(7, 16)
TAPS_DOWN, TAPS_ACROSS, STRIDE_DOWN, STRIDE_ACROSS, DILATION_DOWN, DILATION_ACROSS = range(16, 22)
PAD_TOP, PAD_LEFT, INPUT_ZERO, OUTPUT_ZERO, LOW, HIGH = range(22, 28)
SCALES, SCALE_STEP, WEIGHTS, PATCH, LANES = range(28, 33)

# SOFTMAX (OUTPUT, INPUT, CHANNELS): a row is one distribution. CELL: a row is one cell of an LSTM,
# whose gates are the sums of INPUT and RECURRENT.
TABLE, RECURRENT, STATE, CLIP, HIDDEN_ZERO, TANH_GAIN, TANH_SHIFT = range(10, 17)
FORGET_SCALE, UPDATE_SCALE, HIDDEN_SCALE = 17, 19, 21

# REPEAT runs the instructions from word BODY on until they have run ROWS times.
BODY = 7

LENGTHS = (19, 20, 36, 31, 33, 33, 31, 28, 28, 30, 11, 23, 8)

# Not in the plan: the cursor, in which a kernel is given its work and keeps its place.
REQUEST, BUDGET, START, END, AT, ROW, TURN, CONTINUING, CURSOR_WORDS = range(9)
RESUME, BEGIN_AFRESH, BEGIN_NEXT = range(3)  # requests
# What a slice is charged for starting on an instruction.
START_COST = 250
