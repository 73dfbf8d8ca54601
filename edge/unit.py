"""The firmware's main loop. Every part does a little each turn, so none starves another."""

from edge import heap, storage
from edge.clock import Clock
from edge.compat import const
from edge.panel import Panel
from edge.recorder import Recorder
from edge.sampler import Sampler
from edge.server import Server
from edge.sessions import Sessions
from edge.slots import Slots
from edge.state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.board import Board

_CRASHES_BEFORE_SAFE_MODE = const(3)
_STABLE_AFTER_S = const(600)
_RESET_DELAY_MS = const(250)  # for the answer to leave first
_REASON_CHARACTERS = const(160)


def run(board: "Board") -> None:
    """Returns only for maintenance, which leaves the interpreter to `gaitbelt firmware install`."""
    storage.make_folder(board.state_path)
    state = State(board.state_path)
    if state["maintenance"]:
        state.try_save(maintenance=False)
        return
    unit = None
    try:
        board.feed_watchdog()
        unit = Unit(board, state)
        while True:
            unit.turn()
    except Exception as error:
        reason = repr(error)[:_REASON_CHARACTERS]
    try:
        print("gaitbelt crashed:", reason)
        if unit:
            unit.sampler.model = None  # frees memory, which may be what was lacking
        state.try_save(crash=reason, crashes=state["crashes"] + 1)
        if unit and unit.recorder.log:
            unit.sampler.save_samples(unit.recorder.log)
    finally:
        board.reset()


class Unit:
    def __init__(self, board: "Board", state: State) -> None:
        self.board, self.state = board, state
        self.clock = Clock(board, state["zone_min"])
        self.sessions = Sessions(board)
        self.sampler = Sampler(board, self.clock)
        self.recorder = Recorder(self)
        self.slots = Slots(self)
        self.panel = Panel(self)
        self._server = Server(self)
        self._reset_asked: int | None = None
        self._boot()

    def turn(self) -> None:
        self.board.feed_watchdog()
        if self.clock.tick():
            heap.each_second()
            self.panel.each_second()
            self.recorder.each_second()
            if self.state["crashes"] and self.clock.uptime_s > _STABLE_AFTER_S:
                self.state.try_save(crashes=0)
        sampling = self.recorder.poll()
        serving = self._server.poll()
        self.panel.poll()
        if self._reset_asked is not None and self.clock.since(self._reset_asked) > _RESET_DELAY_MS:
            self.recorder.close("reset")
            self.board.reset()
        self.board.rest(sampling or serving)

    def reset_soon(self) -> None:
        self._reset_asked = self.clock.now

    def faults(self) -> "list[str]":
        recorder = self.recorder
        faults = list(self.sampler.wear.faults) if recorder.log else []
        if self.panel.battery_low:
            faults.append("battery_empty" if self.panel.battery_empty else "battery_low")
        if recorder.wanted and recorder.obstacle == "storage_full":
            faults.append("storage_full")
        if not self.sessions.mounted:
            faults.append("storage_failed")
        if self.sampler.model_failed:
            faults.append("model_failed")
        return faults

    def _boot(self) -> None:
        board, state = self.board, self.state
        cause = board.reset_cause()
        resume = None if cause == "power" else state["resume"]
        if cause != "power" and state["trying"]:
            self.slots.discard_trial()
            crash, crashes = "a new model hung the unit, and was thrown away", 0
        elif cause == "watchdog":
            crash, crashes = "the watchdog found the firmware hung", state["crashes"] + 1
        else:
            crash, crashes = state["crash"], 0 if cause == "power" else state["crashes"]
        state.try_save(
            boot=state["boot"] + 1, crash=crash, crashes=crashes, resume=resume, trying=False
        )
        board.sensors.calibrate(state["calibration"])
        if crashes < _CRASHES_BEFORE_SAFE_MODE:
            for _ in self.slots.boot():
                board.feed_watchdog()
        else:  # the model is the likeliest cause, and recording can do without it
            self.sampler.model_failed = state["slot"] is not None
        try:
            self.sessions.mount()
        except OSError:
            pass  # a fault in `status`, and tried again when needed
        self.clock.tick()
        self.panel.each_second()
        if resume:
            self.recorder.start(*resume)
        elif state["auto_record"]:
            self.recorder.start(None, [])
