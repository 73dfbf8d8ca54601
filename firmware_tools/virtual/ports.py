"""The host's end of a virtual unit's cable: a pseudo-terminal, or a loopback socket."""

import contextlib
import os
import select
import socket
import sys

_WAIT_S = 0.1
_PIECE_BYTES = 4096


class PtyPort:
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty

        # Holding the user's end open too keeps the port alive between programs.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def read(self) -> bytes:
        with contextlib.suppress(BlockingIOError):
            if select.select([self._ours], [], [], _WAIT_S)[0]:
                return os.read(self._ours, _PIECE_BYTES)
        return b""

    def write(self, data: bytes) -> None:
        """As on a wire, what nobody reads is lost."""
        while data and select.select([], [self._ours], [], 1.0)[1]:
            with contextlib.suppress(BlockingIOError):
                data = data[os.write(self._ours, data) :]

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class SocketPort:
    """Serves one program at a time, as a serial port does."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._peer: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self) -> bytes:
        waiting = [self._listener, *filter(None, [self._peer])]
        ready = select.select(waiting, [], [], _WAIT_S)[0]
        if self._peer and self._peer in ready:
            with contextlib.suppress(OSError):
                if data := self._peer.recv(_PIECE_BYTES):
                    return data
            self._peer.close()
            self._peer = None
        elif ready:
            newcomer = self._listener.accept()[0]
            if self._peer:
                newcomer.close()
            else:
                newcomer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                newcomer.settimeout(1.0)
                self._peer = newcomer
        return b""

    def write(self, data: bytes) -> None:
        if peer := self._peer:
            with contextlib.suppress(OSError):
                peer.sendall(data)

    def close(self) -> None:
        for end in filter(None, [self._peer, self._listener]):
            end.close()


def open_port(use_socket: bool) -> PtyPort | SocketPort:
    if not use_socket:
        with contextlib.suppress(OSError):
            return PtyPort()
    return SocketPort()
