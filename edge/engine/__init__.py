"""Runs a compiled int8 model in slices, with the very results of TensorFlow Lite Micro."""

from array import array

from edge.engine import plan as p
from edge.engine.plan import PLAN_VERSION
from edge.engine.validation import check_plan

__all__ = ["KERNEL", "OPERATORS", "PLAN_VERSION", "Engine"]

# One string takes a quarter of the heap that its words would take as constants.
OPERATORS = (  # noqa: SIM905
    "ADD AVERAGE_POOL_2D CONCATENATION CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED LOGISTIC LOOP"
    " MAX_POOL_2D MEAN MUL PAD QUANTIZE RESHAPE REVERSE_V2 SOFTMAX SPLIT STRIDED_SLICE SUB TANH"
    " UNIDIRECTIONAL_SEQUENCE_LSTM"
).split()

try:
    import gaitbelt_kernel

    # A kernel left behind by other firmware would misread a plan that this one has passed.
    if gaitbelt_kernel.PLAN_VERSION != PLAN_VERSION:
        raise ImportError
    _run = gaitbelt_kernel.run
    KERNEL = "native"
    _SLICE_COST = 360_000
except (ImportError, ValueError):  # ValueError: built for another processor
    from edge.engine import portable

    _run = portable.run
    KERNEL = "portable"
    _SLICE_COST = portable.SLICE_COST


class Engine:
    """Write a whole window into `inputs`, `begin`, and `step` until `output` is ready.

    Inference overwrites the inputs, and the next window's inputs may overwrite the output.
    """

    def __init__(self, plan: bytearray) -> None:
        header = check_plan(plan)
        self.kernel = KERNEL
        self._plan = plan
        self._arena = bytearray(header[p.ARENA_BYTES])
        arena = memoryview(self._arena)
        self.inputs = [
            arena[header[at] : header[at] + header[at + 1]]
            for at in range(p.HEADER_WORDS, len(header), 2)
        ]
        self.output = arena[header[p.RESULT] : header[p.RESULT] + header[p.RESULT_BYTES]]
        self._cursor = array("i", [0] * p.CURSOR_WORDS)
        self._finished = False
        self.confine(len(header), header[p.CODE_END])

    def begin(self, continues: bool = False) -> None:
        """`continues` promises that this window is the last one, moved on by the model's hop."""
        cursor = self._cursor
        cursor[p.AT] = self._start
        cursor[p.ROW] = cursor[p.TURN] = 0
        # What an abandoned window left behind belongs to neither window.
        cursor[p.CONTINUING] = 1 if continues and self._finished else 0
        self._finished = False

    def step(self) -> bool:
        """Do one bounded slice of the work. True when `output` is ready."""
        self._finished = _run(self._plan, self._arena, self._cursor, _SLICE_COST)
        return self._finished

    def confine(self, start: int, end: int) -> None:
        """For the profiler: from now on run only the words of one of the compiler's layers."""
        self._start = self._cursor[p.AT] = start
        self._cursor[p.END] = end
