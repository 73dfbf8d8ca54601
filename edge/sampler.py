"""Moves frames from the sensors into the log, through step detection and the model."""

import struct
from array import array

from edge import log as blocks
from edge.codec import Encoder
from edge.compat import const
from edge.wear import Wear

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.board import Board
    from edge.classifier import Classifier
    from edge.clock import Clock
    from edge.log import LogWriter

# A power cut loses what has not been committed: one block, and what waits with the sensors.
_BLOCK_MS = const(1500)
_BLOCK_FRAMES = const(150)
_BLOCK_BYTES = const(60000)
_BATCH_MS = const(200)
_IDLE_COMMIT_MS = const(1950)
_PATIENCE_MS = const(400)  # how long frames may wait for the model before it misses a window


class Sampler:
    def __init__(self, board: "Board", clock: "Clock") -> None:
        self._sensors = sensors = board.sensors
        self._clock = clock
        width = len(sensors.channels)
        by_time = sensors.rate_mhz // 100 * _BLOCK_MS // 10000
        self._room = max(1, min(by_time, _BLOCK_FRAMES, _BLOCK_BYTES // (2 * width)))
        self._frames = array("h", (0 for _ in range(self._room * width)))
        self._encoder = Encoder(sensors.channels, self._room)
        self._payload = bytearray(self._encoder.max_bytes)
        self._steps = bytearray()
        self.wear = Wear(sensors.channels, sensors.rate_mhz)
        self.model: Classifier | None = None
        self.model_failed = False
        self.index = 0  # of the next frame
        self._held = self._analysed = 0
        self._written = False
        self._faults: tuple[str, ...] = ()
        self._caught_up = self._committed = clock.now

    def begin(self) -> None:
        self.index = self._held = self._analysed = 0
        self._written = False
        self._faults = ()
        self._steps = bytearray()
        self._caught_up = self._committed = self._clock.now
        if self.model:
            self.model.running = False
        self._restart_analysis()

    def poll(self, log: "LogWriter") -> bool:
        """Do a little of what is due. True if more is."""
        clock = self._clock
        inferring = self._infer(log)
        waited_ms = clock.since(self._caught_up)
        if self._analysed < self._held or waited_ms >= _BATCH_MS:
            self._work(log, waited_ms > _PATIENCE_MS)
            return True
        if not inferring and clock.since(self._committed) > _IDLE_COMMIT_MS:
            self._end_block(log)
        return inferring

    def finish(self, log: "LogWriter", board: "Board") -> None:
        """Take in all that the sensors hold, and write it out."""
        for _ in range(2):  # a read also stops short at a gap
            drained = False
            while not drained:
                while self._infer(log):
                    board.feed_watchdog()
                self._clock.tick()
                drained = self._work(log, self._clock.since(self._caught_up) > _PATIENCE_MS)
        while self._infer(log):
            board.feed_watchdog()
        self._end_block(log)

    def save_samples(self, log: "LogWriter") -> None:
        if self._held and not self._written:
            size = self._encoder.encode(self._frames, self._held, self._payload, 0)
            log.add(blocks.SAMPLES, self.index - self._held, memoryview(self._payload)[:size])
            self._written = True
        if self._steps:
            log.add(blocks.STEPS, self.index - self._held, self._steps)
            self._steps = bytearray()
        log.commit()
        self._committed = self._clock.now

    def _work(self, log: "LogWriter", hurry: bool) -> bool:
        """Read and analyse up to a block's end. True when no frame is left anywhere."""
        drained = False
        if self._analysed == self._held:
            lost = self._sensors.take_lost()
            if lost or self._held == self._room:
                self._end_block(log)
            if lost:
                log.add_map(blocks.GAP, self.index, {"samples": lost})
                self.index += lost
                self._restart_analysis()
            count = self._sensors.read(self._frames, self._held, self._room - self._held)
            self._held += count
            self.index += count
            drained = self._held < self._room
        self._analyse(log, hurry)
        drained = drained and self._analysed == self._held
        if self._held == self._room and not self._written:
            self.save_samples(log)
        if drained:
            self._caught_up = self._clock.now
        return drained

    def _analyse(self, log: "LogWriter", hurry: bool) -> None:
        first, wear = self.index - self._held, self.wear
        while self._analysed < self._held:
            model, count = self.model, self._held - self._analysed
            if model and model.running and not hurry:
                return  # the next window could end in these frames, and find the engine busy
            try:
                if model:
                    count = model.front_end.feed(self._frames, self._analysed, count)
            except Exception:
                self._drop_model()
            wear.feed(self._frames, self._analysed, count)
            self._analysed += count
            for index, kind, side in wear.take_events():
                offset = max(index - first, -0x8000)
                self._steps.extend(struct.pack(blocks.STEP, offset, kind << 2 | side))
            if wear.faults != self._faults:
                self._faults = wear.faults
                log.add_map(blocks.FAULTS, first + self._analysed, {"faults": self._faults})
            if self.model:
                self.model.offer(first + self._analysed, wear)

    def _infer(self, log: "LogWriter") -> bool:
        try:
            return bool(self.model and self.model.running and self.model.advance(log))
        except Exception:
            self._drop_model()
            return False

    def _drop_model(self) -> None:
        """The recording matters more."""
        self.model = None
        self.model_failed = True

    def _end_block(self, log: "LogWriter") -> None:
        self.save_samples(log)
        self._held = self._analysed = 0
        self._written = False

    def _restart_analysis(self) -> None:
        self.wear.reset(self.index)
        if self.model:
            self.model.front_end.reset()
