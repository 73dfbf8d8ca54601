"""The folder of session logs."""

from edge import storage
from edge.compat import const
from edge.protocol import SESSION_SUFFIX

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from edge.board import Board

_PAGE = const(12)
_LONGEST_ID = const(40)


def id_in_name(name: str) -> "str | None":
    """The session id of a log's file name. Only such names are ever joined to a path."""
    session_id = name[: -len(SESSION_SUFFIX)]
    is_plain = 0 < len(session_id) <= _LONGEST_ID and not session_id.strip("0123456789abcdef-")
    return session_id if is_plain and name.endswith(SESSION_SUFFIX) else None


class Sessions:
    def __init__(self, board: "Board") -> None:
        self._board = board
        self._reader: Any = None
        self._reading: tuple[str, int] | None = None
        self.mounted = False
        self.count = 0

    def mount(self) -> None:
        self.mounted = self.mounted and self._board.sessions_present()
        if not self.mounted:
            self.close_reader()
            self._board.mount_sessions()
            storage.make_folder(self._board.sessions_path)
            self.count = sum(1 for _ in self._ids())
            self.mounted = True

    def path(self, session_id: str) -> str:
        return self._board.sessions_path + "/" + session_id + SESSION_SUFFIX

    def size(self, session_id: str) -> "int | None":
        return storage.size_of(self.path(session_id))

    def page(self, after: str) -> "list[str]":
        """The first few ids that sort after `after`."""
        self.mount()
        ids: list[str] = []
        for session_id in self._ids():
            if session_id > after:
                ids.append(session_id)
                ids.sort()
                del ids[_PAGE:]
        return ids

    def read(self, session_id: str, size: int, offset: int, length: int) -> bytes:
        # The file stays open because a fresh seek walks FAT's chain from its start. It is opened
        # again once it has grown, because an open file doesn't see what another has written.
        if self._reading != (session_id, size):
            self.close_reader()
            self._reader = open(self.path(session_id), "rb")
        self._reading = None
        self._reader.seek(offset)
        data = self._reader.read(length)
        self._reading = (session_id, size)
        return data

    def close_reader(self) -> None:
        if self._reader:
            storage.close_quietly(self._reader)
        self._reader = self._reading = None

    def remove(self, session_id: str) -> None:
        self.close_reader()
        storage.remove(self.path(session_id))
        self.count -= 1

    def _ids(self) -> "Any":
        for name in storage.names_in(self._board.sessions_path):
            session_id = id_in_name(name)
            if session_id:
                yield session_id
