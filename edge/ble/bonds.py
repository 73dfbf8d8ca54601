"""The passkey, and the keys of paired hosts, as NimBLE hands them over.

NimBLE stores a key after any pairing, however weak, and deletes a host's key as soon as anyone with
that host's address asks to pair. Refusing either makes it loop for ever. So both are only seemingly
done, and the lasting keys change in `keep`, once a pairing has been judged.
"""

import os

from edge.compat import const
from edge.state import State

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BONDS_FORMAT = 1
MOST_BONDS = 3  # as many as NimBLE is built for

OUR_KEYS = 1
THEIR_KEYS = 2
OWN_IDENTITY = 10

# Only a record's own bits tell Secure Connections from legacy pairing. By the size of NimBLE's
# ble_store_value_sec, Apache's and then Espressif's: the byte that has `authenticated` and `sc`.
STRONG_BITS = {80: (74, 0b110), 88: (80, 0b011)}

_LARGEST_PASSKEY = const(999999)


class Bonds(State):
    """Saved as the unit's state is, in two files of their own."""

    def __init__(self, folder: str) -> None:
        self._stem = folder + "/bonds"
        self._values = {
            "format": BONDS_FORMAT,
            "generation": 0,
            "passkey": 0,
            "failures": 0,  # of this passkey
            "secrets": [],  # [kind, address, record], oldest first
        }
        for copy in (self._read(0), self._read(1)):
            if copy and copy["generation"] > self["generation"]:
                self._values = copy
        if self["format"] > BONDS_FORMAT:
            raise OSError("the bonds are from newer firmware; install that again")
        self.secrets: list[Any] = self["secrets"]
        self.offered: dict[int, Any] = {}
        self.hidden: list[Any] = []

    def look_up(self, kind: int, index: int, address: "Any") -> "bytes | None":
        found = self._visible(kind, address)
        index = index if address is None else 0
        return found[index][2] if index < len(found) else None

    def offer(self, kind: int, address: "Any", record: "Any") -> bool:
        """A write or a deletion by NimBLE. False means only that there was nothing to delete."""
        if not record:
            found = self._visible(kind, address)
            self.hidden += found
            return bool(found)
        secret = [kind, bytes(address), bytes(record)]
        at, bits = STRONG_BITS.get(len(record), (0, -1))
        if kind == OWN_IDENTITY:
            self.secrets = [secret] + [other for other in self.secrets if other[0] != kind]
        elif record[at] & bits == bits:
            self.offered[kind] = secret
        return True

    def keep(self) -> bool:
        """Make a bond of what was offered, if that is a whole one. It may displace the oldest."""
        if OUR_KEYS not in self.offered or THEIR_KEYS not in self.offered:
            return False
        new = [self.offered[OUR_KEYS], self.offered[THEIR_KEYS]]
        others = [address for address in self.addresses() if address != new[0][1]]
        kept = others[1 - MOST_BONDS :]
        self.secrets = [s for s in self.secrets if s[0] == OWN_IDENTITY or s[1] in kept] + new
        self.offered = {}
        return True

    def addresses(self) -> "list[bytes]":
        """Each is a byte for its type, then the address from its lowest byte."""
        return [secret[1] for secret in self.secrets if secret[0] == OUR_KEYS]

    def renew_passkey(self) -> None:
        self.try_save(passkey=_random_passkey(), failures=0)

    def forget(self) -> None:
        self.secrets = [secret for secret in self.secrets if secret[0] == OWN_IDENTITY]
        for _ in range(2):  # so that neither file has the old keys
            self.save(secrets=self.secrets, passkey=_random_passkey(), failures=0)

    def _visible(self, kind: int, address: "Any") -> "list[Any]":
        address = address and bytes(address)
        return [
            secret
            for secret in self.secrets
            if secret[0] == kind and address in (None, secret[1]) and secret not in self.hidden
        ]


def _random_passkey() -> int:
    return 1 + int.from_bytes(os.urandom(6), "big") % _LARGEST_PASSKEY
