"""Opens, rolls over and closes sessions, and keeps their labels."""

import binascii

from edge import VERSION, heap, log as blocks, protocol, storage
from edge.compat import const
from edge.log import CHANNELS_PER_PAGE, LogWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.unit import Unit

_MOST_OPEN_LABELS = const(4)
_RETRY_S = const(5)
# The blocks that all others depend on are written twice at the start, and then now and again.
_FIRST_REPEAT_S = const(3)
_REPEAT_S = const(300)


class Recorder:
    def __init__(self, unit: "Unit") -> None:
        self._unit = unit
        self.wanted = False  # it stays wanted while a flat battery or the card is in the way
        self.obstacle = ""
        self.log: LogWriter | None = None
        self.subject: str | None = None
        self._named: str | None = None  # a subject given for this recording, over the usual one
        self.open_labels: dict[str, int] = {}
        self._began_ms = self._due_s = self._repeats = 0
        self._follows: str | None = None

    def start(self, subject: "str | None", labels: "list[str]") -> None:
        self.wanted = True
        self._named = subject or None
        self.open_labels = dict.fromkeys(labels, 0)
        self._follows = None
        self._open()

    def stop(self, subject: "str | None" = None, label: "str | None" = None) -> None:
        """A subject or a label given here is for the whole of the open session."""
        if self.log and subject:
            self.subject = subject
            self._introduce(self.log)
        if label and self.open_labels.get(label):
            self.end_label(label, self._unit.sampler.index)
        if label:
            self.open_labels[label] = 0
        self.close("stopped")
        self.wanted = False
        self.open_labels = {}
        self._unit.state.try_save(resume=None)

    def close(self, reason: str, keep_sampling: bool = False) -> None:
        unit, log = self._unit, self.log
        if not log:
            return
        unit.sampler.finish(log, unit.board)
        if not keep_sampling:
            unit.board.sensors.stop()
        index = unit.sampler.index
        if not self._repeats:
            self._introduce(log)
        for text, start in self.open_labels.items():
            log.add_map(blocks.LABEL, start, {"text": text, "stop": index})
        log.add_map(blocks.END, index, {"reason": reason})
        log.close()
        self.log, self._follows, self._due_s = None, log.session_id, 0

    def poll(self) -> bool:
        if not self.log:
            return False
        busy = self._unit.sampler.poll(self.log)
        self._check_storage()
        return busy

    def each_second(self) -> None:
        unit, log = self._unit, self.log
        due = unit.clock.uptime_s >= self._due_s
        if not log:
            if self.wanted and due:
                self._open()
        elif unit.panel.battery_empty:
            self.close("battery_empty")
            self.obstacle = "battery_empty"
        elif unit.sampler.index * 1000 >= unit.state["rollover_s"] * unit.board.sensors.rate_mhz:
            self._roll_over()
        elif due:
            self._repeats += 1
            self._due_s = unit.clock.uptime_s + _REPEAT_S
            self._introduce(log)

    def follow_settings(self) -> None:
        if self.log and self.subject != self._wearer():
            self._roll_over()

    def add_label(self, text: str, start: int, stop: "int | None") -> None:
        if self.log:
            self.log.add_map(blocks.LABEL, start, {"text": text, "stop": stop})
            self.log.commit()
            self._check_storage()

    def begin_label(self, text: str, start: int) -> int:
        if text not in self.open_labels:
            if len(self.open_labels) == _MOST_OPEN_LABELS:
                raise protocol.Refusal(protocol.BAD_STATE, "too_many_labels")
            self.open_labels[text] = start
            self.add_label(text, start, None)
            self._remember()
        return self.open_labels[text]

    def end_label(self, text: str, stop: int) -> int:
        if text not in self.open_labels:
            raise protocol.Refusal(protocol.NOT_FOUND, "no_such_label")
        start = self.open_labels.pop(text)
        self.add_label(text, start, max(start, stop))
        self._remember()
        return start

    def note_clock(self, was_set: bool) -> None:
        if self.log:
            clock = self._unit.clock
            mark = {"uptime_ms": clock.uptime_ms(), "unix_ms": clock.unix_ms(), "set": was_set}
            mark["zone_min"] = clock.zone_min
            self.log.add_map(blocks.CLOCK, self._unit.sampler.index, mark)

    def note_model(self) -> None:
        sampler = self._unit.sampler
        if self.log and sampler.model:
            sampler.model.introduce(self.log, sampler.index)

    def _wearer(self) -> "str | None":
        return self._named or self._unit.state["subject"] or None

    def _roll_over(self) -> None:
        self.close("rollover", keep_sampling=True)
        self._open(sampling=True)

    def _open(self, sampling: bool = False) -> None:
        unit = self._unit
        self._due_s = unit.clock.uptime_s + _RETRY_S
        self._remember()
        self.obstacle = "battery_empty" if unit.panel.battery_empty else ""
        if self.obstacle:
            return
        heap.pack()
        self.subject, number = self._wearer(), unit.state["session"] + 1
        self._began_ms = unit.clock.uptime_ms()
        # The last part tells apart sessions of a unit whose counter was wiped.
        chance = binascii.crc32(repr((unit.clock.now, unit.clock.unix_ms())).encode()) & 0xFFFF
        session_id = "%s-%06d-%04x" % (unit.board.unit_id, number, chance)
        path = unit.sessions.path(session_id)
        try:
            unit.sessions.mount()
            while storage.size_of(path) is not None:
                session_id += "0"
                path = unit.sessions.path(session_id)
            self.log = log = LogWriter(path, session_id)
        except OSError as error:
            self._give_up(error)
            return
        unit.sessions.count += 1
        unit.sampler.begin()
        self._introduce(log)
        for text in self.open_labels:
            self.open_labels[text] = 0
            log.add_map(blocks.LABEL, 0, {"text": text, "stop": None})
        log.commit()
        self._check_storage()
        if self.log:
            self._repeats, self._due_s = 0, unit.clock.uptime_s + _FIRST_REPEAT_S
            unit.state.try_save(session=number)  # only now, or retries would wear the flash out
            if not sampling:
                unit.board.sensors.start()

    def _introduce(self, log: LogWriter) -> None:
        unit = self._unit
        board, index = unit.board, unit.sampler.index
        channels = board.sensors.channels
        header = {
            "format": blocks.LOG_FORMAT,
            "session": log.session_id,
            "follows": self._follows,
            "unit": board.unit_id,
            "board": board.name,
            "firmware": VERSION,
            "subject": self.subject,
            "rate_mhz": board.sensors.rate_mhz,
            "channels": len(channels),
            "boot": unit.state["boot"],
            "uptime_ms": self._began_ms,
            "source": board.sensors.source,
            "calibration": unit.state["calibration"],
        }
        log.add_map(blocks.HEADER, index, header)
        for first in range(0, len(channels), CHANNELS_PER_PAGE):
            page = channels[first : first + CHANNELS_PER_PAGE]
            log.add_map(blocks.CHANNELS, index, {"first": first, "channels": page})
        self.note_clock(False)
        self.note_model()

    def _remember(self) -> None:
        self._unit.state.try_save(resume=[self._named, sorted(self.open_labels)])

    def _check_storage(self) -> None:
        log = self.log
        if log and log.error:
            log.close()
            self.log, self._follows = None, log.session_id
            if not log.committed_bytes:  # or every retry would leave an empty file behind
                try:
                    self._unit.sessions.remove(log.session_id)
                except OSError:
                    pass
            self._give_up(log.error)

    def _give_up(self, error: OSError) -> None:
        unit = self._unit
        unit.board.sensors.stop()
        self._due_s = unit.clock.uptime_s + _RETRY_S
        self.obstacle = "storage_full" if storage.is_full(error) else "storage_failed"
        unit.sessions.mounted = storage.is_full(error)
