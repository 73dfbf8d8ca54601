"""Turns one channel of a block into small numbers, each with a context that says what to expect.

A converter's codes, once through a calibration curve, land on a sparse and slightly uneven grid of
counts. Predicting the position on that grid, and then describing the grid once, takes far fewer
bits than predicting counts. A channel without a grid takes its counts as positions.
"""

from array import array

from edge.codec.tables import WEIGHTS
from edge.compat import const, micropython, ptr8, ptr16

GRID = const(0)  # a profile; the others are for counts, from smooth to rough
PROFILES = const(6)
WEIGHT_SETS = const(8)  # in a profile
TOP_LEVEL = const(22)
SPLIT_LEVELS = const(9)  # the levels that have four contexts each

GAP_CONTEXTS = const(50)
PROFILE_CONTEXT = const(68)
BASE_CONTEXT = const(69)
FIRST_CONTEXT = const(70)
STEP_CONTEXT = const(71)
CONTEXTS = const(72)

OPENING_SYMBOLS = const(3)
_SMALLEST_STEP = const(3)  # a finer grid costs more to describe than it saves
_END = const(255)


class Symbols:
    def __init__(self, max_frames: int) -> None:
        self.weights = WEIGHTS
        self.contexts = bytearray(2 * max_frames + OPENING_SYMBOLS)
        self.numbers = array("H", bytearray(2 * len(self.contexts)))
        self.positions = array("H", bytearray(2 * max_frames))
        # The distinct values as a sorted list, linked through the frame where each first appears.
        self._first_seen = bytearray(max_frames)
        self._above = bytearray(max_frames)
        self._below = bytearray(max_frames)

    def describe(self, frames: object, channel: int, channels: int, count: int) -> int:
        """Fill `contexts` and `numbers`; return how many there are."""
        profile = self._load(frames, channel, channels, count)
        if profile < 0:
            return 0  # zeros throughout, which is what an empty stream decodes to
        total = OPENING_SYMBOLS + count - 1
        lowest = self._sort(count)
        if lowest >= 0:
            profile = GRID
            total = self._describe_grid(lowest, count, total)
        self.contexts[0] = PROFILE_CONTEXT
        self.numbers[0] = profile
        self._describe_positions(profile, count)
        return total

    @micropython.viper
    def _load(self, frames: object, index: int, stride: int, count: int) -> int:
        """Take the counts above the smallest as positions. Returns their profile, -1 for zeros."""
        source = ptr16(frames)
        positions = ptr16(self.positions)
        previous = (source[index] & 0xFFFF) ^ 0x8000
        base = previous
        slope = 0
        slopes = 0
        bends = 0
        frame = 0
        while frame < count:
            value = (source[index] & 0xFFFF) ^ 0x8000
            positions[frame] = value
            if value < base:
                base = value
            bend = value - previous - slope
            slope += bend
            slopes += slope if slope > 0 else 0 - slope
            bends += bend if bend > 0 else 0 - bend
            previous = value
            index += stride
            frame += 1
        if slopes == 0 and base == 0x8000:
            return -1
        while frame:
            frame -= 1
            positions[frame] -= base
        base -= 0x8000
        ptr8(self.contexts)[1] = BASE_CONTEXT
        ptr16(self.numbers)[1] = (base << 1) ^ (base >> 16)
        profile = 1 + 3 * bends // (slopes + 1)
        return profile if profile < PROFILES else PROFILES - 1

    @micropython.viper
    def _sort(self, count: int) -> int:
        """Link the distinct positions in order. Returns the lowest's frame, -1 if on no grid."""
        positions = ptr16(self.positions)
        first_seen = ptr8(self._first_seen)
        above = ptr8(self._above)
        below = ptr8(self._below)
        above[0] = _END
        below[0] = _END
        lowest = 0
        node = 0  # signals move little, so each search starts where the last one ended
        frame = 1
        while frame < count:
            value = positions[frame]
            if value != positions[node]:
                while positions[node] < value and above[node] != _END:
                    node = above[node]
                upper = _END
                while node != _END and positions[node] > value:
                    upper = node
                    node = below[node]
                if node == _END or positions[node] != value:
                    if node == _END:
                        lowest = frame
                    elif value - positions[node] < _SMALLEST_STEP:
                        return -1
                    else:
                        above[node] = frame
                    if upper != _END:
                        if positions[upper] - value < _SMALLEST_STEP:
                            return -1
                        below[upper] = frame
                    above[frame] = upper
                    below[frame] = node
                    node = frame
            first_seen[frame] = node
            frame += 1
        return lowest

    @micropython.viper
    def _describe_grid(self, lowest: int, count: int, total: int) -> int:
        """Renumber the positions in steps of the grid, and append the gaps between them."""
        positions = ptr16(self.positions)
        above = ptr8(self._above)
        contexts = ptr8(self.contexts)
        numbers = ptr16(self.numbers)
        if above[lowest] == _END:
            return total

        # Start from the smallest of the first gaps, unless it looks like a multiple of a later one.
        step = 0xFFFF
        smallest = 0xFFFF
        seen = 0
        node = lowest
        while above[node] != _END:
            gap = positions[above[node]] - positions[node]
            if gap < smallest:
                smallest = gap
            if seen < 6:
                step = smallest
            seen += 1
            node = above[node]
        if 10 * step >= 17 * smallest:
            step = smallest
        contexts[total] = STEP_CONTEXT
        numbers[total] = step
        total += 1

        step <<= 4  # this, `phase` and `error` are in sixteenths of a count
        phase = 0
        trust = 0
        value = 0
        position = 0
        node = above[lowest]
        while node != _END:
            gap = positions[node] - value
            value += gap
            steps = (32 * gap + step) // (2 * step)
            if steps == 0:
                steps = 1
            position += steps
            positions[node] = position

            expected = phase + steps * step
            fraction = ((expected + 8) & 15) - 8
            context = GAP_CONTEXTS + (0 if steps == 1 else 6 if steps < 4 else 12)
            context += 0 if trust < 2 else 2 if trust < 5 else 4
            contexts[total] = context if fraction * fraction < 16 else context + 1
            miss = gap - ((expected + 8) >> 4)
            miss = (((miss if fraction < 0 else 0 - miss) & 0xFFFF) ^ 0x8000) - 0x8000
            numbers[total] = (miss << 1) ^ (miss >> 16)
            total += 1

            error = 16 * gap - expected
            phase = 0
            if error > 16 or error < -16:
                trust = 0  # a knee of the calibration curve
            elif trust:
                phase = (0 - error) >> 1
            trust += steps
            step += (2 * error + trust) // (2 * trust)
            if step < 16:
                step = 16
            if trust > 6:
                trust = 6
            node = above[node]

        first_seen = ptr8(self._first_seen)
        while count:
            count -= 1
            positions[count] = positions[first_seen[count]]
        return total

    @micropython.viper
    def _describe_positions(self, profile: int, count: int) -> int:
        """Write the first position, and by how much the prediction of each later one misses."""
        positions = ptr16(self.positions)
        contexts = ptr8(self.contexts)
        numbers = ptr16(self.numbers)
        weights = ptr8(self.weights)
        previous = positions[0]
        contexts[OPENING_SYMBOLS - 1] = FIRST_CONTEXT
        numbers[OPENING_SYMBOLS - 1] = previous
        spread = 2 * previous  # this and `expected` are in 32nds of a position
        slope_1 = 0
        slope_2 = 0
        slope_3 = 0
        frame = 0
        while frame < count - 1:
            position = positions[frame + 1]
            if (position | previous | spread | slope_1 | slope_2 | slope_3) == 0:
                # A foot in the air: what follows would come to the same, more slowly.
                contexts[frame + OPENING_SYMBOLS] = 3
                numbers[frame + OPENING_SYMBOLS] = 0
                frame += 1
                continue

            level = -1
            size = (spread >> 3) + 1
            while size >= 4:
                size >>= 1
                level += 2
            level += size
            if level > TOP_LEVEL:
                level = TOP_LEVEL
            at = level >> 1 if level < 2 * WEIGHT_SETS else WEIGHT_SETS - 1
            at = 3 * (profile * WEIGHT_SETS + at)
            expected = (
                (previous << 5)
                + (weights[at] - 128) * slope_1
                + (weights[at + 1] - 128) * slope_2
                + (weights[at + 2] - 128) * slope_3
            )
            if expected < 0:
                expected = 0
            fraction = ((expected + 16) & 31) - 16

            if level >= SPLIT_LEVELS:
                context = level + 3 * SPLIT_LEVELS
            elif expected < 16:
                context = 4 * level + (2 if previous else 3)
            else:
                context = 4 * level + (1 if fraction * fraction > 64 else 0)
            contexts[frame + OPENING_SYMBOLS] = context
            miss = position - ((expected + 16) >> 5)
            miss = (((miss if fraction < 0 else 0 - miss) & 0xFFFF) ^ 0x8000) - 0x8000
            numbers[frame + OPENING_SYMBOLS] = (miss << 1) ^ (miss >> 16)

            error = (position << 5) - expected
            spread = (spread + error if error > 0 else spread - error) >> 1
            slope_3 = slope_2
            slope_2 = slope_1
            slope_1 = position - previous
            previous = position
            frame += 1
        return 0
