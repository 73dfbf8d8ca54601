"""A model in RAM: its front end and its engine."""

import struct

from edge import cbor, log as blocks, protocol
from edge.image import PAYLOAD_FORMAT, PAYLOAD_HEAD, PAYLOAD_MAGIC
from edge.protocol import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Board
    from edge.image import Image
    from edge.log import LogWriter
    from edge.wear import Wear


class Classifier:
    def __init__(self, board: "Board", image: "Image") -> None:
        """Loads the model, with its known input in place for `check_known_answer`."""
        from edge.frontend import FrontEnd

        with open(image.path, "rb") as file:
            file.seek(image.payload_offset)
            head = struct.unpack(PAYLOAD_HEAD, file.read(struct.calcsize(PAYLOAD_HEAD)))
            magic, version, body_bytes, about_bytes = head
            if magic != PAYLOAD_MAGIC or version != PAYLOAD_FORMAT:
                raise ValueError("not a gaitbelt model of format %d" % PAYLOAD_FORMAT)
            if body_bytes > board.model_ram_bytes:
                raise MemoryError
            body = bytearray(body_bytes)  # first, while the heap has its largest hole
            file.readinto(body)
            self._engine = board.load_engine(body)
            about = cbor.load(file.read(about_bytes))
            for buffer in self._engine.inputs:
                file.readinto(buffer)
        sensors = board.sensors
        self.front_end = FrontEnd(about["front_end"], sensors.channels, sensors.rate_mhz)
        self.name, self.sha256 = str(about["name"]), bytes(about["sha256"])
        self.channels = about["channels"]
        self.kernel = self._engine.kernel
        self._scoring, self._answer = bytes(about["scoring"]), about["answer"]
        self._tolerance = about["tolerance"]
        self.running = False
        self._end = self._span = 0

    def check_known_answer(self) -> "Any":
        self._engine.begin(False)
        while not self._engine.step():
            yield
        output = bytes(self._engine.output)
        if len(output) != len(self._answer) or any(
            abs((got ^ 0x80) - (wanted ^ 0x80)) > self._tolerance
            for got, wanted in zip(output, self._answer)
        ):
            raise Refusal(protocol.CORRUPT, "wrong_answer")

    def about(self, with_scoring: bool) -> "dict[str, Any]":
        about = {"name": self.name, "sha256": self.sha256, "kernel": self.kernel}
        if with_scoring:
            about["scoring"] = self._scoring
        return about

    def introduce(self, log: "LogWriter", index: int) -> None:
        about = self.about(True)
        del about["kernel"]  # so that every kind of unit writes the same log
        log.add_map(blocks.MODEL, index, about)

    def offer(self, end: int, wear: "Wear") -> None:
        """Start on the window that ends at sample `end`, if one does and it is worth a decision."""
        front_end = self.front_end
        if not front_end.ready:
            return
        if self.running or (front_end.gated and not wear.allows(front_end.window_frames)):
            front_end.skip()
            return
        self._end, self._span = end, min(front_end.window_frames, 0xFFFF)
        self._engine.begin(front_end.fill(self._engine.inputs))
        self.running = True

    def advance(self, log: "LogWriter") -> bool:
        """One slice of inference. True while more remain."""
        if self._engine.step():
            self.running = False
            head = struct.pack(blocks.PREDICTION_HEAD, self.sha256[:4], self._span)
            log.add(blocks.PREDICTION, self._end, head + bytes(self._engine.output))
        return self.running
