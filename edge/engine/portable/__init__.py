"""The kernel for units without a native module. It gives the same bytes, more slowly.

Bytecode finds the work, and small viper loops do it through one array of int32 values. No value
of more than 30 bits passes through bytecode, where it would be allocated.
"""

from array import array

from edge.compat import IS_MICROPYTHON, micropython, ptr32
from edge.engine import plan as p
from edge.engine.portable.elementwise import run_elementwise
from edge.engine.portable.machine import Machine
from edge.engine.portable.vectors import run_cell, run_softmax

if IS_MICROPYTHON:
    from edge.engine.portable.windows import run_window

    SLICE_COST = 10_000  # in the C kernel's instructions
else:
    from edge.engine.portable.windows_numpy import run_window

    SLICE_COST = 2_000_000

_machine = Machine()


@micropython.viper
def _fetch(op: object, words: object, at: int) -> int:
    to, source = ptr32(op), ptr32(words)
    for i in range(source[at + 1]):
        to[i] = source[at + i]
    return 0


def run(plan: bytearray, arena: bytearray, cursor: "array[int]") -> bool:
    """Work until the plan ends (True) or the budget is spent (False)."""
    machine = _machine if IS_MICROPYTHON else Machine()  # CPython may have threads
    machine.load(plan, arena)
    try:
        return _run_slice(machine, cursor)
    finally:
        machine.unload()


def _run_slice(machine: Machine, cursor: "array[int]") -> bool:
    if cursor[p.REQUEST] != p.RESUME:
        finished = cursor[p.AT] == cursor[p.END]
        cursor[p.CONTINUING] = int(finished and cursor[p.REQUEST] == p.BEGIN_NEXT)
        cursor[p.REQUEST], cursor[p.AT] = p.RESUME, cursor[p.START]
        cursor[p.ROW] = cursor[p.TURN] = 0
    op, budget = machine.op, cursor[p.BUDGET]
    worked = False
    while cursor[p.AT] < cursor[p.END]:
        _fetch(op, machine.words, cursor[p.AT])
        row, stop = cursor[p.ROW], op[p.ROWS]
        if op[p.OPCODE] == p.REPEAT:
            cursor[p.TURN] += 1
            if cursor[p.TURN] < stop:
                cursor[p.AT] = op[p.BODY]
                budget -= p.START_COST
                if budget < 0:
                    return False
                continue
            cursor[p.TURN] = 0
            row = stop
        elif not cursor[p.CONTINUING]:
            row = stop if op[p.ONLY_CONTINUING] else row
        elif row < op[p.SKIP_FROM]:
            stop = op[p.SKIP_FROM]
        elif row < op[p.SKIP_TO]:
            row = op[p.SKIP_TO]
        if row < stop:
            affordable = budget // op[p.COST]
            if affordable < 1 and worked:
                return False
            stop = min(stop, row + max(affordable, 1))
            machine.turn = cursor[p.TURN]
            _run_rows(machine, row, stop)
            budget -= (stop - row) * op[p.COST] + p.START_COST
            worked = True
            row = stop
        if row == op[p.ROWS]:
            cursor[p.AT] += op[p.LENGTH]
            row = 0
        cursor[p.ROW] = row
    return True


def _run_rows(machine: Machine, row: int, stop: int) -> None:
    opcode = machine.op[p.OPCODE]
    if opcode <= p.MUL:
        run_elementwise(machine, row, stop)
    elif opcode <= p.MEAN:
        run_window(machine, row, stop)
    elif opcode == p.SOFTMAX:
        run_softmax(machine, row, stop)
    else:
        run_cell(machine, row, stop)
