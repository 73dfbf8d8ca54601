"""Turns one channel of a block into small numbers, each with a context that says what to expect.

A converter's codes, once through a calibration curve, land on a sparse and slightly uneven grid of
counts. Predicting the position on that grid, and then describing the grid once, takes far fewer
bits than predicting counts. A channel without a grid takes its counts as positions.

A comparison is among viper's dearest operations, so the loops test `a - b` for "differs" and
`a >> 31` for "is negative".
"""

from array import array

from edge.channels import MISSING
from edge.codec.tables import WEIGHTS
from edge.compat import const, micropython, ptr8, ptr16

GRID = const(0)  # a profile; the others are for counts, from smooth to rough
PROFILES = const(6)
OCTAVES = const(12)  # of the recent misses' size; a level is half of one
SPLIT_LEVELS = const(6)  # these have four contexts each, and higher ones a context an octave
OCTAVE_CONTEXTS = const(21)
GAP_CONTEXTS = const(33)
PROFILE_CONTEXT = const(45)
BASE_CONTEXT = const(46)
FIRST_CONTEXT = const(47)
STEP_CONTEXT = const(48)
CONTEXTS = const(49)
OPENING_SYMBOLS = const(3)

_SMALLEST_STEP = const(3)  # a finer grid costs more to describe than it saves
_RESTING_CONTEXT = const(3)

# Indexed by 1, 2, 3, 4, 6, 8, 12, 16 and so on, this rises by one from 0.
HALF_OCTAVES = bytes(2) + b"".join(bytes([n + 1]) * (1 << (n >> 1)) for n in range(14))


class Symbols:
    def __init__(self, max_frames: int) -> None:
        self.weights = WEIGHTS
        self.contexts = bytearray(2 * max_frames + OPENING_SYMBOLS)
        self.numbers = array("H", bytearray(2 * len(self.contexts)))
        # The distinct positions form a sorted list, linked through one frame that holds each.
        # The entry after the last frame is above them all, and ends the list.
        self.positions = array("H", bytearray(2 * max_frames + 2))
        self._above = bytearray(max_frames + 1)

    def describe(self, frames: "array[int]", channel: int, channels: int, count: int) -> int:
        """Fill `contexts` and `numbers`; return how many there are."""
        lowest = self._load(frames, channel, channels, count)
        if lowest < 0:
            return 0  # zeros throughout, which is what an empty stream decodes to
        base = frames[lowest * channels + channel]
        total = OPENING_SYMBOLS + count - 1
        # Only above MISSING could a position be as high as the end of the list.
        if base != MISSING and self._sort(lowest, count):
            profile = GRID
            total = self._describe_grid(lowest, count, total)
        else:
            profile = self._roughness(count)
        contexts = self.contexts
        numbers = self.numbers
        contexts[0] = PROFILE_CONTEXT
        numbers[0] = profile
        contexts[1] = BASE_CONTEXT
        numbers[1] = (base << 1) ^ (base >> 16)
        contexts[2] = FIRST_CONTEXT
        numbers[2] = self.positions[0]
        self._describe_positions(profile, count)
        return total

    @micropython.viper
    def _load(self, frames: object, index: int, stride: int, count: int) -> int:
        """Take the counts above the lowest as positions. Returns its frame, or -1 if all are 0."""
        source = ptr16(frames)
        positions = ptr16(self.positions)
        base = 0x10000
        lowest = -1
        bits = 0
        frame = 0
        while frame - count:
            value = source[index] & 0xFFFF
            positions[frame] = value
            bits |= value
            if value ^ 0x8000 < base:
                base = value ^ 0x8000
                lowest = frame
            index += stride
            frame += 1
        base ^= 0x8000
        if base:
            while frame:
                frame -= 1
                positions[frame] = (positions[frame] - base) & 0xFFFF
        return lowest if bits else -1

    @micropython.viper
    def _roughness(self, count: int) -> int:
        """The profile that suits the positions, judged from every fourth."""
        positions = ptr16(self.positions)
        slopes = 1
        bends = 0
        while count > 2:
            middle = positions[count - 2]
            slope = positions[count - 1] - middle
            bend = slope - middle + positions[count - 3]
            slopes += slope if slope > 0 else 0 - slope
            bends += bend if bend > 0 else 0 - bend
            count -= 4
        profile = 1 + 3 * bends // slopes
        return profile if profile < PROFILES else PROFILES - 1

    @micropython.viper
    def _sort(self, lowest: int, count: int) -> int:
        """Link the distinct positions in order. Returns 0 if two are too near for a grid."""
        positions = ptr16(self.positions)
        above = ptr8(self._above)
        # To save memory these borrow room that is not written until the grid is described.
        node_of = ptr8(self.contexts)
        below = ptr16(self.numbers)  # right only up to `node`, so each climb renews it
        positions[count] = 0xFFFF
        above[lowest] = count
        node = lowest  # signals move little, so each search starts where the last one ended
        here = 0
        while count:
            count -= 1
            value = positions[count]
            if value - here:
                while here < value:
                    upper = above[node]
                    below[upper] = node
                    node = upper
                    here = positions[node]
                while here > value:
                    node = below[node]
                    here = positions[node]
                if value - here:
                    upper = above[node]
                    if value - here < _SMALLEST_STEP or positions[upper] - value < _SMALLEST_STEP:
                        return 0
                    above[node] = count
                    above[count] = upper
                    below[count] = node
                    node = count
                    here = value
            node_of[count] = node
        return 1

    @micropython.viper
    def _describe_grid(self, lowest: int, count: int, total: int) -> int:
        """Renumber the positions in steps of the grid, and append the gaps between them."""
        positions = ptr16(self.positions)
        above = ptr8(self._above)
        contexts = ptr8(self.contexts)
        numbers = ptr16(self.numbers)
        if above[lowest] == count:
            return total

        # Start from the smallest of the first gaps, unless it looks like a multiple of a later one.
        step = 0xFFFF
        smallest = 0xFFFF
        seen = 0
        value = 0
        node = above[lowest]
        while node - count:
            gap = positions[node] - value
            value += gap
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
        while node - count:
            gap = positions[node] - value
            value += gap
            steps = (32 * gap + step) // (2 * step)
            if steps == 0:
                steps = 1
            position += steps
            positions[node] = position

            expected = phase + steps * step
            fraction = ((expected + 8) & 15) - 8
            context = GAP_CONTEXTS + (0 if steps == 1 else 4 if steps < 4 else 8)
            if trust > 2:
                context += 2
            contexts[total] = context if fraction * fraction < 16 else context + 1
            miss = gap - ((expected + 8) >> 4)
            if fraction >= 0:
                miss = 0 - miss
            numbers[total] = ((miss << 1) ^ (0 - (miss >> 15 & 1))) & 0xFFFF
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

        node_of = contexts  # as `_sort` left it
        while count:
            count -= 1
            positions[count] = positions[node_of[count]]
        return total

    @micropython.viper
    def _describe_positions(self, profile: int, count: int) -> int:
        """Write by how much the prediction of each position after the first misses."""
        positions = ptr16(self.positions)
        contexts = ptr8(self.contexts)
        numbers = ptr16(self.numbers)
        weights = ptr8(self.weights)
        half_octaves = ptr8(HALF_OCTAVES)
        previous = positions[0]
        spread = 2 * previous  # this and `expected` are in 32nds of a position
        slope_1 = 0
        slope_2 = 0
        slope_3 = 0
        profile *= 3 * OCTAVES
        count += OPENING_SYMBOLS - 1
        symbol = OPENING_SYMBOLS
        while count - symbol:
            position = positions[symbol - (OPENING_SYMBOLS - 1)]
            if not position | previous | spread >> 3 | slope_1 | slope_2 | slope_3:
                # A foot in the air: what follows would come to the same, more slowly.
                contexts[symbol] = _RESTING_CONTEXT
                numbers[symbol] = 0
                spread >>= 1
                symbol += 1
                continue

            size = (spread >> 3) + 1
            if size >> 8:
                level = 2 * OCTAVES - 1 if size >> 12 else half_octaves[size >> 4] + 8
            else:
                level = half_octaves[size]
            at = profile + 3 * (level >> 1)
            expected = (
                (weights[at] - 128) * slope_1
                + (weights[at + 1] - 128) * slope_2
                + (weights[at + 2] - 128) * slope_3
                + (previous << 5)
            )
            if expected >> 31:
                expected = 0
            rounded = (expected + 16) >> 5
            fraction = expected - (rounded << 5)

            if level >= SPLIT_LEVELS:
                context = OCTAVE_CONTEXTS + (level >> 1)
            elif rounded:
                context = 4 * level + int(fraction * fraction > 64)
            else:
                context = 4 * level + (2 if previous else 3)
            contexts[symbol] = context
            miss = position - rounded if fraction >> 31 else rounded - position
            numbers[symbol] = ((miss << 1) ^ (0 - (miss >> 15 & 1))) & 0xFFFF

            error = (position << 5) - expected
            spread = (spread - error if error >> 31 else spread + error) >> 1
            slope_3 = slope_2
            slope_2 = slope_1
            slope_1 = position - previous
            previous = position
            symbol += 1
        return 0
