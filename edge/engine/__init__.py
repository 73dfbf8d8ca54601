"""Runs a compiled int8 model in slices, with the very results of TensorFlow Lite Micro."""

from array import array

from edge.engine import plan as p
from edge.engine.plan import BEGIN_AFRESH, BEGIN_NEXT, PLAN_VERSION, REQUEST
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
        self._cursor[p.BUDGET] = _SLICE_COST
        self._cursor[p.START] = self._cursor[p.AT] = len(header)
        self._cursor[p.END] = header[p.CODE_END]

    def begin(self, continues: bool = False) -> None:
        """`continues` promises that this window is the last one, moved on by the model's hop.

        After a window that was not finished, this one is computed whole all the same.
        """
        cursor = self._cursor
        cursor[REQUEST] = BEGIN_NEXT if continues and not cursor[REQUEST] else BEGIN_AFRESH

    def step(self) -> bool:
        """Do one bounded slice of the work. True when `output` is ready."""
        return _run(self._plan, self._arena, self._cursor)

    def confine(self, start: int, end: int) -> None:
        """For the profiler: from now on run only the words of one of the compiler's layers."""
        self._cursor[p.START] = start
        self._cursor[p.END] = self._cursor[p.AT] = end
