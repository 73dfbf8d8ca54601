"""Writes a program and its arena as the bytes of a plan."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from dataclasses import dataclass

from edge.engine import plan as p
from firmware_tools.compiler.arena import Arena
from firmware_tools.compiler.program import Address, Buffer, Instruction, Program, Step
from host_sdk.errors import ModelError

# The Engine object, its cursor and views, and the heap's rounding.
_ENGINE_BYTES = 384
_INSTRUCTION_COST = 170


@dataclass(frozen=True)
class Layer:
    name: str
    shape: tuple[int, ...]
    macs: int
    hop_macs: int
    estimated_instructions: int  # on a Cortex-M4, for a whole window
    estimated_hop_instructions: int
    ram_bytes: int  # of the arena, in use while it runs
    flash_bytes: int
    words: tuple[int, int]  # where its instructions are in the plan


@dataclass(frozen=True)
class Plan:
    content: bytes
    arena_bytes: int
    kept_bytes: int  # the part of the arena that carries results from one window to the next
    layers: tuple[Layer, ...]

    @property
    def ram_bytes(self) -> int:
        """All that an Engine holds: the plan with its weights, and the arena."""
        return len(self.content) + self.arena_bytes + _ENGINE_BYTES

    @property
    def streams(self) -> bool:
        return self.kept_bytes > 0


def assemble(program: Program, arena: Arena, ends: Sequence[tuple[Address, int]]) -> Plan:
    """`ends` has the address and size of the output, then of each input."""
    code = program.instructions()
    starts, code_end = {}, p.HEADER_WORDS + 2 * (len(ends) - 1)
    for instruction in code:
        starts[instruction] = code_end
        code_end += p.LENGTHS[instruction.opcode]

    offsets = dict(arena.offsets)
    constants = bytearray()
    layers = []
    index = 0
    for step in program.steps:
        first, size_before = starts[step.instructions[0]], len(constants)
        for buffer in (b for each in step.instructions for b in each.buffers()):
            if buffer.data is not None and buffer not in offsets:
                offsets[buffer] = 4 * code_end + len(constants)
                constants += buffer.data + bytes(-buffer.size % 4)
        length = sum(p.LENGTHS[each.opcode] for each in step.instructions)
        ram_bytes = max(arena.bytes_in_use(index + n) for n in range(len(step.instructions)))
        flash_bytes = 4 * length + len(constants) - size_before
        layers.append(_layer(step, ram_bytes, flash_bytes, (first, first + length)))
        index += len(step.instructions)

    size = 4 * code_end + len(constants)
    if max(size, arena.size, *(each.cost for each in code)) > p.SIZE_LIMIT:
        raise ModelError(
            f"The model is too large for the engine, whose plan and arena are each at most"
            f" {p.SIZE_LIMIT >> 20} MiB. Run it on the `linux` board, or make it smaller."
        )
    spans = [n for at, count in ends for n in (offsets[at.buffer] + at.offset, count)]
    words = [p.PLAN_MAGIC, p.PLAN_VERSION, size, arena.size, code_end]
    words += [*spans[:2], len(ends) - 1, *spans[2:]]
    for instruction in code:
        words += _encode(instruction, offsets, starts)
    kept_bytes = sum(buffer.size for buffer in arena.offsets if buffer.kept)
    content = struct.pack(f"<{len(words)}i", *words) + constants
    return Plan(content, arena.size, kept_bytes, tuple(layers))


def _encode(
    instruction: Instruction, offsets: dict[Buffer, int], starts: dict[Instruction, int]
) -> list[int]:
    opcode = instruction.opcode
    words = [opcode, p.LENGTHS[opcode], instruction.rows, instruction.cost, *instruction.skipped]
    words.append(instruction.only_continuing)
    words += [0] * (p.LENGTHS[opcode] - len(words))
    for at, value in instruction.fields.items():
        if isinstance(value, Address):
            offset = offsets[value.buffer] + value.offset
            # Only these operands may lie in either memory.
            either = opcode <= p.MUL and (at == p.FIRST or (at == p.SECOND and opcode >= p.ADD))
            words[at] = -1 - offset if either and value.buffer.data is not None else offset
        else:
            words[at] = starts[value] if isinstance(value, Instruction) else value
    return words


def _layer(step: Step, ram_bytes: int, flash_bytes: int, words: tuple[int, int]) -> Layer:
    whole = hop = 0
    turns, body = 1, None
    for each in reversed(step.instructions):
        if each.opcode == p.REPEAT:
            turns, body = each.rows, each.fields[p.BODY]
            continue
        if not each.only_continuing:
            whole += turns * (each.rows * each.cost + _INSTRUCTION_COST)
        rows = each.rows - each.skipped[1] + each.skipped[0]
        hop += turns * (rows * each.cost + _INSTRUCTION_COST)
        if each is body:
            turns = 1
    hop_macs = round(step.macs * step.hop_share)
    return Layer(
        step.name, step.shape, step.macs, hop_macs, whole, hop, ram_bytes, flash_bytes, words
    )
