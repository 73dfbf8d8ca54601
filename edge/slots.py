"""Two model slots. The confirmed one is never written, so any cut leaves it to boot from.

Methods that take long are generators, which the server runs a slice at a time.
"""

import gc

from edge import heap, protocol, storage
from edge.classifier import Classifier
from edge.image import IMAGE_MAGIC, Image, hash_file
from edge.protocol import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.unit import Unit


class Slots:
    def __init__(self, unit: "Unit") -> None:
        self._unit = unit
        self._state = unit.state
        self._on_trial = self._booted_on_trial = False

    def discard_trial(self) -> None:
        """Or a host that repeats its request would hang the unit again and again."""
        storage.remove(self._path(self._spare()))

    def boot(self) -> "Any":
        if self._state["pending"]:
            self._state.try_save(pending=False)  # first, so that a model that hangs gets one go
            try:
                yield from self._try_spare()
                self._booted_on_trial = True
                return
            except (Refusal, OSError):
                return
        yield from self._run_confirmed()

    def listing(self) -> "list[dict[str, Any]]":
        confirmed, spare = self._image(self._state["slot"]), self._image(self._spare())
        return [
            {
                "image": 0,
                "slot": slot,
                "version": image.version,
                "hash": image.hash,
                "bootable": True,
                "pending": False,
                "confirmed": image is confirmed,
                "active": not slot and bool(self._unit.sampler.model),
                "permanent": False,
            }
            for slot, image in enumerate(
                (spare, confirmed) if self._on_trial else (confirmed, spare)
            )
            if image
        ]

    def begin_upload(self, length: int, sha256: bytes, start: bytes) -> "Any":
        """Keeps what has arrived of this very image, and nothing of any other."""
        if length > self._unit.board.model_flash_bytes:
            raise Refusal(protocol.TOO_LARGE, "image_too_large")
        if start[:4] != IMAGE_MAGIC:
            raise Refusal(protocol.INVALID, "not_an_image")
        if not sha256 or self._state["upload"] != [length, sha256]:
            yield from self.erase()
            self._state.save(upload=[length, sha256])

    def append(self, offset: int, data: bytes) -> int:
        """Returns the offset that the host should send next."""
        upload, path = self._state["upload"], self._path(self._spare())
        if not upload:
            return 0
        size = storage.size_of(path) or 0
        if offset != size or size == upload[0]:
            return size
        if size + len(data) > upload[0]:
            raise Refusal(protocol.TOO_LARGE, "image_too_large")
        with open(path, "ab") as file:
            storage.write(file, data)
            storage.commit(file)
        return size + len(data)

    def check_upload(self) -> "Any":
        """Whether a finished upload has the hash that was announced; None if that is moot."""
        upload, path = self._state["upload"], self._path(self._spare())
        if not upload or not upload[1] or storage.size_of(path) != upload[0]:
            return None
        if (yield from hash_file(path, upload[0]))[: len(upload[1])] == upload[1]:
            return True
        yield from self.erase()
        return False

    def erase(self) -> "Any":
        if self._on_trial:
            yield from self._run_confirmed()
        storage.remove(self._path(self._spare()))
        self._state.save(upload=None, pending=False)

    def test(self, wanted: bytes) -> "Any":
        """Run the image with this hash until the next reset, or leave the confirmed one running."""
        confirmed, spare = self._image(self._state["slot"]), self._image(self._spare())
        running = spare if self._on_trial else confirmed
        if running and running.hash == wanted and self._unit.sampler.model:
            return
        if spare and spare.hash == wanted:
            yield from self._try_spare()
        elif confirmed and confirmed.hash == wanted:
            yield from self._run_confirmed()
        else:
            raise Refusal(protocol.NOT_FOUND, "no_such_image")

    def confirm(self) -> None:
        if self._on_trial:
            self._state.save(slot=self._spare(), upload=None, pending=False, crashes=0)
            self._on_trial = self._booted_on_trial = False

    def keep_trial_for_one_boot(self) -> None:
        """Standard clients test, reset, and only then confirm."""
        if self._on_trial and not self._booted_on_trial:
            self._state.save(pending=True)

    def _try_spare(self) -> "Any":
        self._state.try_save(trying=True)
        try:
            yield from self._run(self._spare(), self._state["key"])
            self._on_trial = True
            return
        except Refusal as refusal:
            code, reason = refusal.args
        finally:
            self._state.try_save(trying=False)
        # Out of the handler, whose traceback holds on to the failed model's memory.
        if not self._unit.sampler.model:
            yield from self._run_confirmed()
        raise Refusal(code, reason)

    def _run_confirmed(self) -> "Any":
        self._unload()
        if self._state["slot"] is not None:
            try:
                yield from self._run(self._state["slot"], b"")  # its signature passed on arrival
            except Refusal:
                self._unit.sampler.model_failed = True

    def _run(self, slot: int, key: bytes) -> "Any":
        try:
            image = Image(self._path(slot))
            yield from image.verify(key)
            self._unload()  # there is no room for two
            model = Classifier(self._unit.board, image)
            yield from model.check_known_answer()
        except Refusal:
            raise
        except MemoryError:
            raise Refusal(protocol.NO_MEMORY, "no_memory")
        except Exception as error:
            raise Refusal(protocol.CORRUPT, "bad_model: %s" % error)
        self._unit.sampler.wear.rely_on(model.channels)
        model.channels = None
        self._unit.sampler.model, self._unit.sampler.model_failed = model, False
        self._unit.recorder.note_model()

    def _unload(self) -> None:
        self._unit.sampler.model = None
        self._on_trial = self._booted_on_trial = False
        heap.pack()
        gc.collect()

    def _spare(self) -> int:
        return 1 if self._state["slot"] == 0 else 0

    def _path(self, slot: int) -> str:
        return "%s/model%d.img" % (self._unit.board.state_path, slot)

    def _image(self, slot: "int | None") -> "Image | None":
        try:
            return None if slot is None else Image(self._path(slot))
        except ValueError:
            return None
