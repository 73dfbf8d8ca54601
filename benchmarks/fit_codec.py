"""Fits the codec's tables: python -m benchmarks.fit_codec

They come from a third of gaitpdb's people and from made-up noisy signals. The tables are part of
the format: different ones need a new codec id, and the old ones must stay for the decoder.
"""

import json
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from benchmarks.compression import BLOCK_FRAMES, gaitpdb_walks
from edge.codec import PROBABILITY_BITS, TOKENS, symbols
from host_sdk.files import read_recording

ROOT = Path(__file__).parent.parent
BLOCKS_A_WALK = 6
ROUNDS = 3
PLAIN_WEIGHTS = np.array([28.0, 0, 0])  # in 32nds; where the data says little, stay near these
MODULE = '''"""Fixed tables, part of the format. Written by benchmarks/fit_codec.py.

Fitted in part on Gait in Parkinson's Disease 1.0.0 (PhysioNet, ODC-By 1.0; Yogev 2005,
Frenkel-Toledo 2005, Hausdorff 2007). Bytes, because a unit can use them where they were loaded.
"""

# By profile, then octave: three weights, each plus 128.
WEIGHTS = (
{weights}
)

# By context: the frequencies summed up to and including each token, as little-endian uint16.
CUMULATIVE = (
{cumulative}
)
'''

Signal = NDArray[np.int16]


def training_signals() -> Iterator[Signal]:
    random = np.random.default_rng(0)
    for path in gaitpdb_walks(fitted=True):
        counts = read_recording(path).counts()
        for start in random.integers(len(counts) - BLOCK_FRAMES, size=BLOCKS_A_WALK):
            forces = counts[start : start + BLOCK_FRAMES].T
            yield from forces
            yield from (_noisy_force(force, random) for force in random.choice(forces, 3))
            yield from (_motion(random) for _ in range(5))


def _noisy_force(force: Signal, random: np.random.Generator) -> Signal:
    """As a finer, noisier converter would give it, sometimes on a grid of its own."""
    noise = random.normal(0, 2 ** random.uniform(-1, 4), len(force))
    noisy = np.convolve(np.pad(force, 1, "edge"), [0.25, 0.5, 0.25], "valid") + noise
    step = random.choice([1, 1, random.uniform(2, 8)])
    return np.rint(np.maximum(np.rint(noisy / step), 0) * step).astype(np.int16)


def _motion(random: np.random.Generator) -> Signal:
    """Noise of any bandwidth and size that swells once a step, over a sensor's own noise."""
    frames = np.arange(2 * BLOCK_FRAMES)
    low_pass = butter(random.integers(1, 4), 2 ** random.uniform(-4.5, -0.5))
    swell = np.exp(random.uniform(0, 2) * np.sin(frames / random.uniform(7, 20)))
    motion = lfilter(*low_pass, swell * random.normal(size=len(frames)))[BLOCK_FRAMES:]
    motion *= 2 ** random.uniform(0, 12.5) / motion.std()
    motion += random.normal(random.normal(0, 2000), 2 ** random.uniform(-2, 4), BLOCK_FRAMES)
    return np.rint(motion).clip(-32767, 32767).astype(np.int16)


def describe(signals: list[Signal], weights: NDArray[np.int64]) -> Iterator[symbols.Symbols]:
    """What the unit's own code makes of each signal with these weights; unused contexts are 255."""
    described = symbols.Symbols(BLOCK_FRAMES)
    described.weights = _weight_bytes(weights)
    for signal in signals:
        total = described.describe(array("h", signal.tobytes()), 0, 1, BLOCK_FRAMES)
        described.contexts[total:] = b"\xff" * (len(described.contexts) - total)
        if total:
            yield described


def fit_weights(signals: list[Signal], weights: NDArray[np.int64]) -> NDArray[np.int64]:
    """Regress each slope on the last three, discounting large misses as a code's length does."""
    rows = []
    for described in describe(signals, weights):
        context = np.array(described.contexts)[symbols.OPENING_SYMBOLS :][: BLOCK_FRAMES - 1]
        split = context < 4 * symbols.SPLIT_LEVELS
        level = np.where(split, context // 4, 2 * (context - symbols.OCTAVE_CONTEXTS))
        weight_set = level.astype(int) // 2 + described.numbers[0] * symbols.OCTAVES
        slopes = np.pad(np.diff(np.array(described.positions[:BLOCK_FRAMES], int)), (3, 0))
        history = np.lib.stride_tricks.sliding_window_view(slopes, 4)[:, ::-1]
        off_the_floor = ~split | (context % 4 < 2)
        rows.append(np.column_stack([weight_set, level, history])[off_the_floor])
    table = np.concatenate(rows)
    fitted = np.empty_like(weights)
    for weight_set in range(len(weights)):
        chosen = table[table[:, 0] == weight_set]
        usual_miss, slope, earlier = 0.3 * 2 ** (chosen[:, 1] / 2), chosen[:, 2], chosen[:, 3:] / 32
        best = weights[weight_set].astype(float)
        for _ in range(8):
            scaled = earlier.T / ((slope - earlier @ best) ** 2 + 2 * usual_miss**2)
            prior = 0.01
            best = np.linalg.solve(
                scaled @ earlier + prior * np.eye(3), scaled @ slope + prior * PLAIN_WEIGHTS
            )
        fitted[weight_set] = np.rint(best).clip(-127, 127)
    return fitted


def fit_frequencies(signals: list[Signal], weights: NDArray[np.int64]) -> NDArray[np.int64]:
    seen = np.zeros((256, TOKENS))
    for described in describe(signals, weights):
        number = np.array(described.numbers, int)
        extra_bits = np.maximum(np.frexp(number)[1] - 2, 0)
        token = np.where(number < 8, number, 2 * extra_bits + 2 + (number >> extra_bits))
        np.add.at(seen, (np.array(described.contexts), token), 1)
    seen = seen[: symbols.CONTEXTS] + 0.2
    total = 1 << PROBABILITY_BITS
    # No token may be impossible.
    frequencies = 1 + (seen / seen.sum(axis=1, keepdims=True) * (total - TOKENS)).astype(np.int64)
    frequencies[np.arange(len(seen)), seen.argmax(axis=1)] += total - frequencies.sum(axis=1)
    return frequencies


def _weight_bytes(weights: NDArray[np.int64]) -> bytes:
    return (weights + 128).astype(np.uint8).tobytes()


def _literal(data: bytes, a_line: int) -> str:
    lines = (data[start : start + a_line] for start in range(0, len(data), a_line))
    return "\n".join('    b"' + "".join(f"\\x{byte:02x}" for byte in line) + '"' for line in lines)


def _json_rows(rows: NDArray[np.int64]) -> str:
    return "[\n" + ",\n".join("  " + json.dumps(row) for row in rows.tolist()) + "\n]"


def main() -> None:
    signals = list(training_signals())
    weights = np.tile(PLAIN_WEIGHTS.astype(np.int64), (symbols.PROFILES * symbols.OCTAVES, 1))
    for _ in range(ROUNDS):
        weights = fit_weights(signals, weights)
    frequencies = fit_frequencies(signals, weights)
    cumulative = frequencies.cumsum(axis=1).astype("<u2")
    module = MODULE.format(
        weights=_literal(_weight_bytes(weights), 12), cumulative=_literal(cumulative.tobytes(), 17)
    )
    (ROOT / "edge" / "codec" / "tables.py").write_text(module, encoding="utf-8")
    listing = f'{{"weights": {_json_rows(weights)}, "frequencies": {_json_rows(frequencies)}}}\n'
    (ROOT / "docs" / "codec-tables.json").write_text(listing, encoding="utf-8")


if __name__ == "__main__":
    main()
