from dataclasses import replace

import pytest

from firmware_tools import installing, repl
from firmware_tools.flashing import flash_model_blocking
from firmware_tools.installing import check_device, install_firmware
from firmware_tools.keys import create_key, lock_unit
from firmware_tools.virtual import VirtualUnit
from host_sdk import blocking
from host_sdk.errors import GaitbeltError, NoAnswerError, PortError, UnitError, UsageError
from tests.support.commands import json_of
from tests.support.needs import need_kind
from tests.support.units import small_model, walk

WB55 = repl.Device(
    "NUCLEO-WB55 with STM32WB55RGV6", "1.25.0", (6, 3), "armv7emsp", 147456, 150_000, False, False
)
ESP32 = replace(WB55, machine="module with ESP32S3", architecture="xtensawin", rom_bytes=0)


def emulated(folder, **options):
    return VirtualUnit(need_kind("cortex-m4"), folder, replay=walk(), speed=0, **options)


def unplug_half_way(task, done, total):
    if task == "Writing the firmware" and done > 8000:
        raise KeyboardInterrupt


def test_an_upgrade_keeps_everything_and_a_broken_one_can_be_repeated(tmp_path, monkeypatch):
    key = tmp_path / "key.pem"
    create_key(key)
    with emulated(tmp_path / "unit") as virtual:
        port = virtual.port
        with blocking.connect(port) as unit:
            unit.run(lambda connected: lock_unit(connected, key))
            flash_model_blocking(small_model(), unit, key=key)
            unit.set_calibration({"left_force_1": (0, 4096)})
            unit.start_recording(subject="P1")
            unit.wait_for_samples(len(walk()))
        with pytest.raises(UsageError, match="This unit is a nucleo_wb55"):
            install_firmware("esp32_s3", port)

        with pytest.raises(KeyboardInterrupt):
            install_firmware("nucleo_wb55", port, progress=unplug_half_way)
        assert (tmp_path / "unit" / "installed.romfs").read_bytes()[:4] == b"\xff" * 4
        blank = json_of("gaitbelt", "firmware", "install", "--board", "nucleo_wb55", "--port", port)
        assert (blank["previous_firmware"], blank["method"]) == (None, "romfs")
        assert (blank["model"], blank["sessions_waiting"], blank["recording"]) == ("first", 1, True)

        release(monkeypatch, tmp_path, "9.9.9")
        result = install_firmware("nucleo_wb55", port, imus=["left_foot", "waist"])
        assert (result.previous_firmware, result.firmware) == (blank["firmware"], "9.9.9")
        with blocking.connect(port) as unit:
            status = unit.status()
            assert (status.locked, status.model, status.kernel) == (True, "first", "native")
            assert unit.calibration() == {"left_force_1": (0, 4096)}
            first, _ = unit.sync(tmp_path / "store")
        assert (first.subject, first.samples) == ("P1", len(walk()))


def release(monkeypatch, folder, version):
    """From now on, install a firmware that differs in its version."""
    files = installing.firmware_files("nucleo_wb55", True)
    del files["edge/__init__.mpy"]
    files["edge/__init__.py"] = folder / "version.py"
    files["edge/__init__.py"].write_text(f"VERSION = {version!r}")
    monkeypatch.setattr(installing, "firmware_files", lambda board, emulated: files)
    monkeypatch.setattr(installing, "VERSION", version)


def pretend(monkeypatch, code):
    monkeypatch.setattr(repl, "_PRELUDE", repl._PRELUDE + code)


def test_without_a_partition_files_are_copied_beside_the_old_ones(tmp_path, monkeypatch):
    pretend(monkeypatch, "rom = -22\n")
    files = dict.fromkeys(("a/b/c.py", "a/d.py", "e.py"), tmp_path / "module")
    (tmp_path / "module").write_bytes(b"#" * 3000)
    monkeypatch.setattr(installing, "firmware_files", lambda board, emulated: files)
    with emulated(tmp_path / "unit", board="esp32_s3") as virtual:
        assert install_firmware("esp32_s3", virtual.port, imus=[]).method == "files"
        with pytest.raises(KeyboardInterrupt):
            install_firmware("esp32_s3", virtual.port, progress=unplug_half_way)
        assert install_firmware("esp32_s3", virtual.port).previous_firmware
        installing._stop_firmware(virtual.port, "esp32_s3")
        with repl.open_repl(virtual.port) as prompt:
            prompt.describe()
            assert {"firmware0", "firmware1"} & set(prompt.names()) == {"firmware1"}
            assert prompt.read_text("main.py").count("firmware") == 1
            assert prompt.read_text("firmware1/a/b/c.py") == "#" * 3000
            assert '"imus": []' in prompt.read_text("hardware.json")


def test_a_board_that_is_refused_goes_back_to_work(tmp_path, monkeypatch):
    pretend(monkeypatch, "rom = -22\n")
    with emulated(tmp_path) as virtual:
        with pytest.raises(UnitError, match="no ROMFS partition"):
            install_firmware("nucleo_wb55", virtual.port)
        with blocking.connect(virtual.port) as unit:
            assert unit.status().crash is None


def test_a_unit_without_a_prompt_or_a_port_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(installing, "_FIND_PROMPT_S", 0)
    monkeypatch.setattr(repl, "_PROMPT_WAIT_S", 0.3)
    with (
        VirtualUnit("python", tmp_path, replay=walk()) as virtual,
        pytest.raises(NoAnswerError, match="only cortex-m4"),
    ):
        install_firmware("nucleo_wb55", virtual.port)
    with pytest.raises(PortError, match="There is no port"):
        install_firmware("nucleo_wb55", str(tmp_path / "absent"))
    with pytest.raises(UsageError, match="firmware service"):
        install_firmware("linux", str(tmp_path / "absent"))


@pytest.mark.parametrize(
    ("device", "board", "words"),
    [
        (WB55, "esp32_s3", "This is a NUCLEO-WB55"),
        (replace(WB55, mpy_version=(6, 2)), "nucleo_wb55", "of version 6.2"),
        (replace(WB55, architecture="xtensawin"), "nucleo_wb55", "for xtensawin"),
        (replace(WB55, rom_bytes=0), "nucleo_wb55", "gaitbelt firmware makefile"),
        (ESP32, "esp32_s3", "PSRAM"),
    ],
)
def test_an_unsuitable_micropython_is_refused(device, board, words):
    check_device(WB55, "nucleo_wb55")
    check_device(replace(ESP32, heap_bytes=2 << 20), "esp32_s3")
    with pytest.raises(GaitbeltError, match=words):
        check_device(device, board)
