"""The wire protocol's numbers: SMP's standard groups, and ours. See docs/protocol.md."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PROTOCOL_VERSION = 1

HEADER = ">BBHHBB"  # version and operation, flags, length, group, sequence, command
HEADER_BYTES = 8
REQUEST_BYTES = 1024
DOWNLOAD_BYTES = 2048
TEXT_BYTES = 200
KEY_BYTES = 256  # an RSA-2048 modulus
LARGEST_GAIN = 16383  # in 4096ths; the product with any count then fits 31 bits
READ = 0
WRITE = 2

# A command is its group times 256 plus its number in the group.
ECHO = 0x0000
DATETIME = 0x0004
RESET = 0x0005
PARAMETERS = 0x0006
IMAGE_STATE = 0x0100
IMAGE_UPLOAD = 0x0101
IMAGE_ERASE = 0x0105
FILE_DOWNLOAD = 0x0800
FILE_STATUS = 0x0801
FILE_HASH = 0x0802
FILE_CLOSE = 0x0804
STATUS = 0x4000
DESCRIBE = 0x4001
CHANNELS = 0x4002
RECORD = 0x4003
LABEL = 0x4004
SESSIONS = 0x4005
SETTINGS = 0x4006
CALIBRATION = 0x4007
KEY = 0x4008
MAINTENANCE = 0x4009
FORGET = 0x400A

# SMP's own result codes.
FAILED = 1
NO_MEMORY = 2
INVALID = 3
NOT_FOUND = 5
BAD_STATE = 6
TOO_LARGE = 7
UNSUPPORTED = 8
CORRUPT = 9
BUSY = 10
DENIED = 11

SESSION_FOLDER = "/sessions/"
SESSION_SUFFIX = ".gblog"


class Refusal(Exception):
    """Raised with a result code and a reason: a stable name, then perhaps ": " and a detail."""


def field(request: "dict[str, Any]", name: str, kind: type, default: "Any" = Refusal) -> "Any":
    """One checked value of a request. Without a default it is required."""
    value = request.get(name)
    if value is None and default is not Refusal:
        return default
    if (
        type(value) is not kind
        or (kind is int and not 0 <= request[name] <= 0xFFFFFFFF)
        or (kind is str and len(request[name].encode()) > TEXT_BYTES)
    ):
        raise Refusal(INVALID, "bad_field: " + name)
    return value
