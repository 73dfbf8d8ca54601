"""What a board hands to the firmware. A board subclasses these and overrides what it has."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from edge.channels import ChannelSpec

REST_MS = 50  # a turn costs instructions even when there is nothing to do
TICKS_MASK = (1 << 30) - 1  # MicroPython's tick counters wrap at 2**30


def elapsed(now: int, then: int) -> int:
    """Ticks from `then` to `now`, right across a wrap."""
    return (now - then) & TICKS_MASK


class Sensors:
    """All sensors on one sample clock. They buffer a second or more while the firmware is busy."""

    channels: "list[ChannelSpec]"
    rate_mhz: int  # frames per 1000 s
    source = "sensors"  # or "replayed" or "simulated", on a virtual unit

    def start(self) -> None:
        """Begin sampling, with empty buffers."""

    def stop(self) -> None:
        """Stop sampling and save power."""

    def take_lost(self) -> int:
        """How many frames were dropped just before the next one that `read` gives."""
        return 0

    def read(self, frames: "array[int]", start: int, most: int) -> int:
        """Move up to `most` waiting frames into `frames` from frame `start`, never past a gap.

        Returns their number. A sensor that does not answer reads `MISSING`; nothing is raised.
        """
        raise NotImplementedError

    def calibrate(self, calibration: "dict[str, list[int]]") -> None:
        """Take {channel: [zero, gain]}: from now on, count = (count - zero) * gain >> 12."""


class Link:
    """Carries whole SMP packets to and from one host."""

    wired = False  # whoever holds the cable may provision keys and reach the interpreter

    def receive(self) -> "bytes | None":
        """The next complete packet, without waiting. Also moves queued output along."""
        raise NotImplementedError

    def send(self, packet: bytes) -> None:
        raise NotImplementedError

    def open_pairing(self) -> None:
        """The wearer has held the button."""

    def forget(self) -> None:
        """Drop every bond, and choose a new passkey."""

    def set_battery(self, percent: int) -> None:
        """The charge has changed."""

    def describe(self) -> "dict[str, Any]":
        """What a host on the cable may know about this link, such as its passkey."""
        return {}

    def pairing(self) -> bool:
        return False


class Board:
    name: str
    unit_id: str  # 8 hex digits that never change
    sensors: Sensors
    links: "list[Link]"
    state_path: str  # a folder that is always there: settings, keys and model slots
    sessions_path: str  # a folder that may be on a card
    model_ram_bytes: int  # for a model's plan, arena and front end together
    model_flash_bytes: int  # for one slot

    def ticks_ms(self) -> int:
        """Milliseconds, wrapping at 2**30."""
        raise NotImplementedError

    def rest(self, busy: bool) -> None:
        """Called once a turn. Unless `busy`, sleep for REST_MS or until input arrives."""

    def describe_engine(self) -> "dict[str, Any]":
        """With "engine": "litert", `load_engine` takes a .tflite instead of a plan."""
        from edge.engine import KERNEL, OPERATORS, PLAN_VERSION

        return {"engine": "plan", "plan": PLAN_VERSION, "kernel": KERNEL, "operators": OPERATORS}

    def load_engine(self, body: bytearray) -> "Any":
        from edge.engine import Engine

        return Engine(body)

    def mount_sessions(self) -> None:
        """Make `sessions_path` usable, at boot or after a failed write, or raise OSError."""

    def sessions_present(self) -> bool:
        """False once the card has been out of its slot, until it is mounted again."""
        return True

    def button_down(self) -> bool:
        return False

    def set_led(self, red: bool, green: bool, blue: bool) -> None:
        pass

    def battery_percent(self) -> "int | None":
        """None where there is no gauge, or it does not answer."""
        return None

    def read_clock_s(self) -> "int | None":
        """Unix time from a clock that outlives a reset, if there is one and it was set."""
        return None

    def set_clock_s(self, unix_s: int) -> None:
        pass

    def feed_watchdog(self) -> None:
        """The first call arms it. It resets the board after some seconds without another."""

    def reset_cause(self) -> str:
        """Why the board last started: "power", "watchdog", or "reset" for any other cause."""
        return "power"

    def diagnostics(self) -> "dict[str, int]":
        """Counters that `status` passes on."""
        return {}

    def reset(self) -> None:
        raise NotImplementedError
