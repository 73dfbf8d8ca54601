import json
import subprocess
from pathlib import Path

import numpy as np
import pytest

import boards
from boards.hardware import parse_hardware
from firmware_tools.installing import firmware_files, firmware_image
from firmware_tools.toolchain import micropython_source
from firmware_tools.virtual.interpreter import run_script
from host_sdk.session import read_session
from tests.support.needs import need_kind, need_program
from tests.support.pasting import pasted
from tests.support.rig import FIRST_FRAME_US, STRAIGHT_CURVE

DEFINITION = Path(boards.__file__).parent / "nucleo_wb55" / "micropython"
FIXTURE = Path(__file__).parent.parent / "fixtures" / "hardware-1.json"
ROM_BYTES, FILES_BYTES = 144 * 1024, 192 * 1024

FILL_FLASH = f"""
import os, vfs
class Flash:
    data = bytearray({FILES_BYTES})
    def readblocks(self, block, buffer, offset=0):
        buffer[:] = self.data[block * 4096 + offset : block * 4096 + offset + len(buffer)]
    def writeblocks(self, block, buffer, offset=0):
        self.data[block * 4096 + offset : block * 4096 + offset + len(buffer)] = buffer
    def ioctl(self, operation, argument):
        return {{4: len(self.data) // 4096, 5: 4096}}.get(operation, 0)
vfs.VfsLfs2.mkfs(Flash())
vfs.mount(vfs.VfsLfs2(Flash()), "/flash")
os.mkdir("/flash/state")
for _ in range(3):
    for slot in "01":
        open("/flash/state/model" + slot, "wb").close()
        for _ in range(64):
            with open("/flash/state/model" + slot, "ab") as file:
                assert file.write(bytes(1024)) == 1024
    for name in ("main.py", "hardware.json", "state/0", "state/1", "state/bonds0", "state/bonds1"):
        with open("/flash/" + name, "wb") as file:
            assert file.write(bytes(2000)) == 2000
print(os.stat("/flash/state/model0")[6] + os.stat("/flash/state/model1")[6])
"""


@pytest.mark.parametrize(
    ("board", "sites"), [("nucleo_wb55", ["waist"]), ("esp32_s3", ["waist", "left_foot"])]
)
def test_a_board_boots_records_and_outlives_a_pulled_card(board, sites, tmp_path):
    hardware = {"format": 1, "imus": sites, "force_curve": STRAIGHT_CURVE}
    (tmp_path / "hardware.json").write_text(json.dumps(hardware))
    script = pasted("support/chips.py", "support/rig.py", "boards/boot_script.py")
    sources = ["edge", "boards/drivers", f"boards/{board}"]
    sources += [f"boards/{name}.py" for name in ("budgets", "hardware", "microcontroller")]
    printed = run_script(
        need_kind("micropython"),
        f"{script}\nlive_a_day({board!r}, {sites!r})",
        tmp_path,
        sources=sources,
        heap_bytes=4 << 20,
    )
    assert "crashed" not in printed
    seen = json.loads(printed.splitlines()[-1])
    idle = {"recording": False, "faults": [], "battery": 80, "crash": None, "unix_ms": None}
    assert seen["idle"] == idle
    assert seen["reinserted_idle"] == {"sessions": []}
    assert seen["calendar"] == [2026, 4, 20, 1, 11, 33, 20, 0]
    stages = [seen[name] for name in ("pressed", "pulled", "reinserted", "after_watchdog")]
    assert [stage["recording"] for stage in stages] == [True, False, True, True]
    assert ["storage_failed" in stage["faults"] for stage in stages] == [False, True, False, False]
    assert "watchdog" in stages[3]["crash"]
    assert 0 < stages[3]["unix_ms"] - 1776684800_000 < 20_000
    assert seen["lit"] == ["b", "g", "r"] and seen["fast"] < 2_000_000

    sessions = [read_session(path) for path in sorted(tmp_path.glob("*.gblog"))]
    assert len(sessions) == 3
    recording = sessions[0].recording
    assert len(recording.channels) == 16 + 6 * len(sites) and len(recording) >= 250
    assert not len(sessions[0].gaps) and not np.isnan(recording.samples).any()
    assert set(np.diff(recording.counts()[:, :16], axis=0).ravel()) == {1}
    assert recording.counts()[0, 0] > FIRST_FRAME_US // 10_000
    assert recording["waist_acc_x"][:250].mean() == pytest.approx(9.8, abs=0.02)
    assert recording["waist_gyr_y"] == pytest.approx(-70)


def test_the_reference_board_has_room_for_the_firmware_and_two_full_slots(tmp_path):
    files = firmware_files("nucleo_wb55")
    assert "gaitbelt_kernel.mpy" in files and not any("portable" in name for name in files)
    assert len(firmware_image(files)) <= ROM_BYTES
    printed = run_script(need_kind("micropython"), FILL_FLASH, tmp_path, heap_bytes=1 << 20)
    assert int(printed) == 2 * 64 * 1024


def test_the_esp32s_firmware_compiles_with_the_portable_kernel():
    assert "edge/engine/portable/__init__.mpy" in firmware_files("esp32_s3")


@pytest.mark.parametrize(("micropython_kib", "fits"), [(431, True), (433, False)])
def test_the_partitions_link_with_micropythons_own_scripts(micropython_kib, fits, tmp_path):
    need_kind("cortex-m4")
    port = micropython_source() / "ports" / "stm32"
    makefile = ["-f", DEFINITION / "gaitbelt.mk", "--eval", "flags: ; @echo $(LDFLAGS)", "flags"]
    flags = subprocess.check_output([need_program("make"), *makefile], cwd=port, text=True).split()
    source = tmp_path / "filler.s"
    source.write_text(f".global Reset_Handler\nReset_Handler: .space {micropython_kib * 1024}")
    subprocess.check_call(["arm-none-eabi-as", source, "-o", tmp_path / "filler.o"])
    scripts = [flag for flag in flags if flag.startswith("-T")]
    folders = [f"-L{flags[at + 1]}" for at, flag in enumerate(flags) if flag == "-L"]
    output = ["--defsym=_estack_reserve=8", tmp_path / "filler.o", "-o", tmp_path / "out"]
    linked = subprocess.run(
        ["arm-none-eabi-ld", *folders, *scripts, *output], cwd=port, capture_output=True, text=True
    )
    if not fits:
        assert "runs into the ROMFS partition" in linked.stderr
        return
    listing = subprocess.check_output(["arm-none-eabi-nm", tmp_path / "out"], text=True)
    at = {name: int(value, 16) for value, _, name in map(str.split, listing.splitlines())}
    start, end = (at[f"_micropy_hw_internal_flash_storage_{edge}"] for edge in ("start", "end"))
    assert at["_micropy_hw_romfs_part0_size"] == ROM_BYTES
    assert at["_micropy_hw_romfs_part0_start"] + ROM_BYTES == start == end - FILES_BYTES


def test_the_first_hardware_format_opens_and_a_newer_one_is_refused():
    hardware = parse_hardware(FIXTURE.read_text())
    assert hardware["imus"] == ["waist", "left_foot"] and hardware["force_curve"] == STRAIGHT_CURVE
    with pytest.raises(ValueError, match="newer"):
        parse_hardware('{"format": 2}')
