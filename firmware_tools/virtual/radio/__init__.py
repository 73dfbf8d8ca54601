"""Simulated Bluetooth between virtual units and this computer, for Linux.

    bleak -> a private D-Bus -> bluez.py -> air.py -> peripheral.py -> the firmware

bleak and the firmware are the real ones. The computer's own Bluetooth is never touched.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import ctypes
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, Self, TypeVar
from xml.sax.saxutils import escape

from firmware_tools.toolchain.programs import find_program
from host_sdk.errors import MissingToolError

try:
    from dbus_fast.aio import MessageBus

    from firmware_tools.virtual.radio.air import Air
    from firmware_tools.virtual.radio.bluez import Adapter1, Quirks
    from firmware_tools.virtual.radio.peripheral import Interference, Peripheral
except ModuleNotFoundError as error:
    raise MissingToolError(
        "Simulated Bluetooth needs Linux and the `radio` extra. In gaitbelt's folder, run"
        ' `pip install ".[radio]"`.'
    ) from error

_T = TypeVar("_T")
_PARENT_DEATH_SIGNAL = 1
_BUS_CONFIG = """<busconfig><listen>{address}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>
"""


class Radio:
    """Use it in a `with` block, and hand it to each `VirtualUnit`.

    A program reaches it when DBUS_SYSTEM_BUS_ADDRESS is `bus_address`. The simulated computer keeps
    its bonds in `folder`.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._keys = Path(folder, "host-bonds.json").expanduser().absolute()
        self.quirks = Quirks()
        self.interference: Interference | None = None
        self.air = Air()

    def __enter__(self) -> Self:
        if sys.platform != "linux":
            raise MissingToolError("Simulated Bluetooth needs Linux. Use the unit's serial port.")
        self._daemon = find_program("dbus-daemon", "dbus-daemon")
        self._keys.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        started: concurrent.futures.Future[None] = concurrent.futures.Future()
        self._thread = threading.Thread(target=asyncio.run, args=[self._run(started)], daemon=True)
        self._thread.start()
        started.result()
        return self

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._ended.set)
        self._thread.join()

    def run(self, work: Coroutine[Any, Any, _T]) -> _T:
        """Run something among the radio's own tasks, such as another Bumble device."""
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _run(self, started: concurrent.futures.Future[None]) -> None:
        self._loop, self._ended = asyncio.get_running_loop(), asyncio.Event()
        async with contextlib.AsyncExitStack() as cleanup:
            try:
                await self._start(cleanup)
            except Exception as error:
                started.set_exception(error)
                return
            started.set_result(None)
            await self._ended.wait()

    async def _start(self, cleanup: contextlib.AsyncExitStack) -> None:
        # A folder of its own, since a socket's path must be short.
        sockets = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="gaitbelt-")))
        self.bus_address, self.socket_path = f"unix:path={sockets}/bus", f"{sockets}/air"
        config = sockets / "bus.conf"
        config.write_text(_BUS_CONFIG.format(address=escape(self.bus_address)), encoding="utf-8")
        prctl = ctypes.CDLL(None).prctl
        daemon = await asyncio.create_subprocess_exec(
            *(self._daemon, f"--config-file={config}", "--nofork", "--print-address"),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: prctl(_PARENT_DEATH_SIGNAL, signal.SIGKILL),
        )
        if not (daemon.stdout and await daemon.stdout.readline()):
            raise MissingToolError(f"dbus-daemon can't listen in {sockets}. Set TMPDIR to /tmp.")
        cleanup.push_async_callback(daemon.wait)
        cleanup.callback(daemon.terminate)
        bus = await MessageBus(self.bus_address, negotiate_unix_fd=True).connect()
        cleanup.callback(bus.disconnect)
        self.adapter = Adapter1(bus, self.air, self.quirks, self._keys)
        cleanup.callback(os.close, self.adapter.spare_descriptor)
        await self.adapter.start()
        server = await asyncio.start_unix_server(self._on_unit, self.socket_path)
        cleanup.callback(server.close)
        self.air.spawn(self.air.supervise())

    def _on_unit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.air.spawn(Peripheral(self.air, writer, lambda: self.interference).serve(reader))
