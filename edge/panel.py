"""The button, the light and the battery gauge."""

from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.unit import Unit

MARK_TEXT = "button"

_BOUNCE_MS = const(40)
_HOLD_MS = const(3000)
_LOW_PERCENT = const(15)
_EMPTY_PERCENT = const(3)
_RECOVERED_PERCENT = const(10)  # a resting cell reads higher, and must not restart the recording
_GAUGE_EVERY_S = const(5)
_ACKNOWLEDGE_MS = const(600)

# A colour's bits are red, green and blue. A light is on for the first part of each period.
_RED = const(4)
_GREEN = const(2)
_BLUE = const(1)
_LIGHTS = {
    "marked": (_RED | _GREEN | _BLUE, 128, 128),
    "pairing": (_BLUE, 256, 512),
    "stopped_by_fault": (_RED, 256, 512),
    "battery_low": (_RED, 128, 2048),
    "sensor_fault": (_RED | _GREEN, 512, 1024),
    "recording": (_GREEN, 128, 2048),
    "idle": (_BLUE, 128, 4096),
}


class Panel:
    def __init__(self, unit: "Unit") -> None:
        self._unit = unit
        self.battery: int | None = None
        self.battery_low = self.battery_empty = False
        self._down_since: int | None = None
        self._marked_at: int | None = None
        self._held = False
        self._light = _LIGHTS["idle"]
        self._colour = -1
        self._gauge_due_s = 0

    def poll(self) -> None:
        board, clock = self._unit.board, self._unit.clock
        if board.button_down():
            if self._down_since is None:
                self._down_since = clock.now
            elif not self._held and clock.since(self._down_since) >= _HOLD_MS:
                self._held = True
                for link in board.links:
                    link.open_pairing()
                self._choose_light()
        elif self._down_since is not None:
            if not self._held and clock.since(self._down_since) >= _BOUNCE_MS:
                self._pressed()
            self._down_since, self._held = None, False
        colour, on_ms, period_ms = self._light
        if clock.now % period_ms >= on_ms:
            colour = 0
        if colour != self._colour:
            self._colour = colour
            board.set_led(bool(colour & _RED), bool(colour & _GREEN), bool(colour & _BLUE))

    def each_second(self) -> None:
        board, uptime_s = self._unit.board, self._unit.clock.uptime_s
        if uptime_s >= self._gauge_due_s:
            self._gauge_due_s = uptime_s + _GAUGE_EVERY_S
            percent = board.battery_percent()
            if percent is not None:
                self.battery_low = percent <= _LOW_PERCENT
                floor = _RECOVERED_PERCENT if self.battery_empty else _EMPTY_PERCENT + 1
                self.battery_empty = percent < floor
                if percent != self.battery:
                    for link in board.links:
                        link.set_battery(percent)
            self.battery = percent
        self._choose_light()

    def _pressed(self) -> None:
        recorder, index = self._unit.recorder, self._unit.sampler.index
        if recorder.log:
            recorder.add_label(MARK_TEXT, index, index)
        elif not recorder.wanted:
            recorder.start(None, [])
        if recorder.log:
            self._marked_at = self._unit.clock.now
        self._choose_light()

    def _choose_light(self) -> None:
        unit = self._unit
        if self._marked_at is not None and unit.clock.since(self._marked_at) > _ACKNOWLEDGE_MS:
            self._marked_at = None
        if self._marked_at is not None:
            name = "marked"
        elif any(link.pairing() for link in unit.board.links):
            name = "pairing"
        elif unit.recorder.wanted and not unit.recorder.log:
            name = "stopped_by_fault"
        elif self.battery_low:
            name = "battery_low"
        elif unit.recorder.log:
            name = "sensor_fault" if unit.sampler.wear.faults else "recording"
        else:
            name = "idle"
        self._light = _LIGHTS[name]
