"""Finds what a window shares with the one before it, and keeps that instead of computing it.

Forwards, each tensor gets its stable lines: those that are the last window's, moved up. Backwards,
each step learns which lines its readers need: some at the head, where padding makes the edge differ
from window to window, and some at the tail. Only the stable lines among those are kept.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from firmware_tools.compiler.elementwise import copy
from firmware_tools.compiler.program import Address, Buffer, Instruction, Program, Step


@dataclass(frozen=True)
class _Stable:
    """From `start` to `end`, what is at n was at `n + shift` in the last window."""

    start: int
    end: int
    shift: int

    def times(self, size: int) -> _Stable:
        return _Stable(self.start * size, self.end * size, self.shift * size)


def stream(program: Program, shifts: Mapping[Buffer, int], result: Buffer) -> None:
    """`shifts` says by how many bytes each sliding input moves with a hop."""
    stable_bytes = {buffer: _Stable(0, buffer.size - n, n) for buffer, n in shifts.items()}
    stable_lines = {}
    for step in program.steps:
        if lines := _stable_lines(step, stable_bytes):
            stable_lines[step] = lines
            stable_bytes[step.output] = lines.times(step.line_bytes)

    # The bytes before the first of a pair, and from the second on, are needed.
    needed = {result: (result.size, 0)}
    for step in reversed(program.steps):
        if step not in stable_lines:
            for instruction in step.instructions:
                needed |= {buffer: (buffer.size, 0) for buffer in instruction.buffers()}
            continue
        head, tail = needed.get(step.output, (0, step.output.size))
        size = step.line_bytes
        head, tail = _keep(step, stable_lines[step], -(-head // size), tail // size)
        for reach in step.reaches:
            before, after = needed.get(reach.buffer, (0, reach.buffer.size))
            if head:
                before = max(before, reach.start + (head - 1) * reach.stride + reach.span)
            if tail < step.lines:
                after = min(after, reach.start + tail * reach.stride)
            needed[reach.buffer] = (before, max(after, 0))


def _stable_lines(step: Step, stable_bytes: Mapping[Buffer, _Stable]) -> _Stable | None:
    start, end, shifts = 0, step.lines, set()
    for reach in step.reaches:
        source = stable_bytes.get(reach.buffer)
        if source is None or not reach.stride or source.shift % reach.stride:
            return None
        shifts.add(source.shift // reach.stride)
        start = max(start, -((reach.start - source.start) // reach.stride))
        end = min(end, (source.end - reach.start - reach.span) // reach.stride + 1)
    if len(shifts) != 1:
        return None
    [shift] = shifts
    end = min(end, step.lines - shift)
    return _Stable(start, end, shift) if start < end else None


def _keep(step: Step, stable: _Stable, head: int, tail: int) -> tuple[int, int]:
    """Provide the lines before `head` and from `tail` on. Returns those that are still computed."""
    size, output = step.line_bytes, Address(step.output)
    shift = stable.shift * size
    before, after = [], []
    if tail <= max(head, stable.start):
        step.output.kept = True
        head, tail = stable.start, stable.end
        at = output + head * size
        before = [_when_continuing(copy(at, at + shift, (tail - head) * size))]
    elif tail < stable.end:
        at, count = output + tail * size, (stable.end - tail) * size
        history = Address(Buffer(count, kept=True))
        after = [_when_continuing(copy(at, history, count)), copy(history, at + shift, count)]
        tail = stable.end
    for each in step.instructions:
        first, last = ((line - each.first_line) * each.rows_per_line for line in (head, tail))
        each.skipped = (min(max(first, 0), each.rows), min(max(last, 0), each.rows))
    step.instructions = [*before, *step.instructions, *after]
    step.hop_share = 1 - (tail - head) / step.lines
    return head, tail


def _when_continuing(instruction: Instruction) -> Instruction:
    instruction.only_continuing = True
    return instruction
