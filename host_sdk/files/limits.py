"""How much a file may hold. Anything past a limit is refused as soon as that is known."""

from host_sdk.errors import RecordingError

MAX_DAYS = 31
MAX_FILE_BYTES = 100 * 10**9  # a week of two insoles and seven IMUs is 50 GB of text
MAX_CHANNELS = 8192
MIN_RATE_HZ = 1
MAX_RATE_HZ = 20_000
MAX_LINE_CHARACTERS = 2**20
MAX_VALUES_IN_MEMORY = 2**28
MAX_UNPACKED_BYTES = 2 * 10**9  # workbooks and MATLAB files, which are compressed
MAX_LABEL_TABLE_BYTES = 100 * 10**6

VALUES_PER_CHUNK = 2**21
SECONDS_PER_DAY = 86_400


def rows_per_chunk(channels: int) -> int:
    return max(VALUES_PER_CHUNK // max(channels, 1), 1)


def check_shape(name: object, rate_hz: float, channels: int, samples: float = 0) -> None:
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise RecordingError(
            f"{name}: a rate of {rate_hz:g} Hz is outside the {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
            " that can be read. Check the file's header and the unit of its time column."
        )
    if not 0 < channels <= MAX_CHANNELS:
        raise RecordingError(
            f"{name}: has {channels} channels, and 1 to {MAX_CHANNELS} can be read."
            " Check the file's header, or export fewer channels."
        )
    days = samples / rate_hz / SECONDS_PER_DAY
    if days > MAX_DAYS:
        raise RecordingError(
            f"{name}: spans {days:.0f} days or more, and the limit is {MAX_DAYS}."
            " Check its rate and its times, or split it."
        )
