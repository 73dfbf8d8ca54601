"""What the unit remembers without power.

It is written to two files in turn, each with a generation and a CRC, so a cut write leaves the one
before it. A rename would do on littlefs, but is not atomic on FAT.
"""

import binascii

from edge import cbor, storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STATE_FORMAT = 1

SETTING_RANGES: "dict[str, tuple[type, Any]]" = {
    "auto_record": (bool, None),
    "subject": (str, None),
    "rollover_s": (int, (10, 86400)),
}


class State:
    def __init__(self, folder: str) -> None:
        self._stem = folder + "/state"
        self._values: dict[str, Any] = {
            "format": STATE_FORMAT,
            "generation": 0,
            "auto_record": False,
            "subject": "",
            "rollover_s": 3600,
            "zone_min": 0,
            "calibration": {},
            "key": b"",
            "boot": 0,
            "session": 0,
            "resume": None,  # [subject, labels] of a recording that a reset must not end
            "slot": None,  # the confirmed model's
            "pending": False,
            "trying": False,  # a new model is being loaded, so a hang is its doing
            "reset_token": None,
            "upload": None,  # [length, sha256] of an image on its way
            "crash": None,
            "crashes": 0,
            "maintenance": False,
        }
        for copy in (self._read(0), self._read(1)):
            if copy and copy["generation"] > self["generation"]:
                self._values.update(copy)

    def __getitem__(self, name: str) -> "Any":
        return self._values[name]

    def save(self, **changes: "Any") -> None:
        """Make the changes durable, or raise OSError and change nothing."""
        if all(self[name] == changes[name] for name in changes):
            return
        values = dict(self._values)
        values.update(changes)
        values["generation"] += 1
        data = cbor.dump(values, bytearray())
        data.extend(binascii.crc32(data).to_bytes(4, "little"))
        with open("%s%d.cbor" % (self._stem, values["generation"] & 1), "wb") as file:
            storage.write(file, data)
            storage.commit(file)
        self._values = values

    def try_save(self, **changes: "Any") -> None:
        """For what must not stop the unit when storage is full: a later save will carry it."""
        try:
            self.save(**changes)
        except OSError:
            self._values.update(changes)

    def _read(self, copy: int) -> "dict[str, Any] | None":
        path = "%s%d.cbor" % (self._stem, copy)
        if not storage.size_of(path):
            return None
        with open(path, "rb") as file:
            data = file.read()
        if len(data) > 4 and binascii.crc32(data[:-4]) == int.from_bytes(data[-4:], "little"):
            return cbor.load(data[:-4])
        return None
