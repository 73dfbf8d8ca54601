"""SMP over anything that pyserial opens, socket:// URLs included."""

import asyncio
import contextlib
import errno
import os
import sys
import threading
import time
from pathlib import Path

import serial

from edge.serial_link import Deframer, frame
from host_sdk.errors import LinkError, PortError

BAUD = 115200
_LONGEST_ANSWER_BYTES = 0xFFFF
_READ_WAIT_S = 0.05
_WRITE_WAIT_S = 2.0
_WAIT_FOR_OTHERS_S = 1.5  # long enough for another command's quick `status` to finish


class SerialTransport:
    silence_advice = (
        "Check that the unit is switched on and runs the gaitbelt firmware, and that this is its"
        " port: `gaitbelt scan` lists them."
    )

    def __init__(self, address: str) -> None:
        self.address = address
        self._port: serial.SerialBase | None = None
        self._reader: threading.Thread | None = None
        self._packets: asyncio.Queue[bytes | LinkError] = asyncio.Queue()

    async def open(self) -> None:
        self._port = await asyncio.to_thread(open_port, self.address)
        self._packets = asyncio.Queue()
        arguments = (self._port, asyncio.get_running_loop(), self._packets)
        self._reader = threading.Thread(target=self._read, args=arguments, daemon=True)
        self._reader.start()

    async def close(self) -> None:
        port, self._port = self._port, None
        if port and self._reader:
            if hasattr(port, "cancel_read"):
                port.cancel_read()
            await asyncio.to_thread(self._reader.join)
            with contextlib.suppress(OSError):
                port.close()

    async def send(self, packet: bytes) -> None:
        if not self._port:
            raise self._lost()
        try:
            await asyncio.to_thread(self._port.write, bytes(frame(packet)))
        except serial.SerialTimeoutException:
            pass  # nobody reads the other end, which the wait for an answer will show
        except OSError as error:
            raise self._lost() from error

    async def receive(self) -> bytes:
        packet = await self._packets.get()
        if isinstance(packet, LinkError):
            raise packet
        return packet

    def _read(
        self,
        port: serial.SerialBase,
        loop: asyncio.AbstractEventLoop,
        packets: "asyncio.Queue[bytes | LinkError]",
    ) -> None:
        deframer = Deframer(_LONGEST_ANSWER_BYTES)
        with contextlib.suppress(RuntimeError):  # the loop has closed
            try:
                while self._port is port:
                    deframer.feed(_read_waiting(port))
                    while packet := deframer.take():
                        loop.call_soon_threadsafe(packets.put_nowait, packet)
            except OSError:
                loop.call_soon_threadsafe(packets.put_nowait, self._lost())

    def _lost(self) -> LinkError:
        return LinkError(f"The connection to {self.address} was lost. Check the cable, and retry.")


def _read_waiting(port: serial.SerialBase) -> bytes:
    data = port.read(1)
    if not data or not str(port.port).startswith("socket://"):
        return data + port.read(port.in_waiting)  # type: ignore[attr-defined]
    port.timeout = 0  # a socket can't say how much is waiting
    data += port.read(_LONGEST_ANSWER_BYTES)
    port.timeout = _READ_WAIT_S
    return data


def open_port(address: str) -> serial.SerialBase:
    deadline = time.monotonic() + _WAIT_FOR_OTHERS_S
    while True:
        holder = _other_holder(address)
        if not holder:
            try:
                return _open_without_reset(address)
            except (OSError, ValueError) as error:
                if not _is_taken(error):
                    raise PortError(_why_not(address, error)) from error
                holder = "another program"
        if time.monotonic() > deadline:
            raise PortError(f"{address} is in use by {holder}. Close that, and retry.")
        time.sleep(0.1)


def _open_without_reset(address: str) -> serial.SerialBase:
    # Many boards reset when DTR and RTS differ, so both stay raised, even after closing.
    port = serial.serial_for_url(
        address, BAUD, timeout=_READ_WAIT_S, write_timeout=_WRITE_WAIT_S, exclusive=True
    )
    if sys.platform != "win32" and isinstance(port, serial.Serial):
        import termios

        settings = termios.tcgetattr(port.fileno())
        settings[2] &= ~termios.HUPCL
        termios.tcsetattr(port.fileno(), termios.TCSANOW, settings)
    return port


def _is_taken(error: Exception) -> bool:
    code = getattr(error, "errno", None)
    denied_by_windows = sys.platform == "win32" and "PermissionError" in str(error)
    return code in (errno.EAGAIN, errno.EBUSY) or denied_by_windows


def _why_not(address: str, error: Exception) -> str:
    code = getattr(error, "errno", None)
    if code == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"There is no port {address}. Plug the unit in; `gaitbelt scan` lists the ports."
    if code == errno.EACCES:
        return f"You may not open {address}. `gaitbelt doctor` says how to get permission."
    if "://" in address:
        return f"Nothing can be reached at {address}. Check that the unit is running there."
    return f"{address} is not a serial port. `gaitbelt scan` lists the ports."


def _other_holder(address: str) -> str | None:
    """Most terminal programs take no lock, and would steal our answers. Linux can name them."""
    device = os.path.realpath(address)
    if sys.platform != "linux" or not device.startswith(("/dev/tty", "/dev/pts/")):
        return None
    for process in Path("/proc").glob("[0-9]*"):
        try:
            files = {str(link.readlink()) for link in (process / "fd").iterdir()}
            serves_it = not files.isdisjoint(("/dev/ptmx", "/dev/pts/ptmx"))
            if device in files and not serves_it and int(process.name) != os.getpid():
                name = (process / "comm").read_text(errors="replace").strip()
                return f"another program ({name}, process {process.name})"
        except OSError:
            continue  # it has ended, or is someone else's
    return None
