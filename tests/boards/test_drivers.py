import pytest

from firmware_tools.virtual.interpreter import run_script
from tests.boards import driver_checks
from tests.support.needs import need_kind
from tests.support.pasting import pasted

CHECKS = [name for name in vars(driver_checks) if name.startswith("check_")]
SCRIPT = pasted("support/chips.py", "support/rig.py", "boards/driver_checks.py")
OPTIONS = {"sources": ("edge", "boards/drivers"), "heap_bytes": 4 << 20}
ON_ARM = [
    "check_a_stall_of_1280_ms_loses_nothing",
    "check_saturation_survives_the_curve_and_the_calibration",
]

NO_ALLOCATION = """
import micropython
from boards.drivers import mcp3208
from boards.drivers.ring import Ring

mcp3208._reply[:] = bytes([255, 0, 7])
now = [(1 << 30) - 55_000]
transfer = {}.get
ring = Ring((transfer, abs), (transfer, abs), lambda: now[0])
ring.reset(0)
for _ in range(200):
    now[0] = (now[0] + 10_000) % (1 << 30)
    micropython.heap_lock()
    ring.tick(None)
    micropython.heap_unlock()
print(ring.waiting(999, 0), set(ring.codes[: 16 * 159]))  # an error, caught, would leave others
"""


@pytest.mark.parametrize("check", CHECKS)
def test_under_cpython(check):
    getattr(driver_checks, check)()


@pytest.mark.parametrize(("kind", "checks"), [("micropython", CHECKS), ("cortex-m4", ON_ARM)])
def test_under_micropython(kind, checks, tmp_path):
    calls = "".join(f"\n{check}()\nprint({check!r})" for check in checks)
    assert run_script(need_kind(kind), SCRIPT + calls, tmp_path, **OPTIONS).split() == checks


@pytest.mark.parametrize("kind", ["micropython", "cortex-m4"])
def test_the_interrupt_allocates_nothing_even_at_the_wrap_or_with_a_full_ring(kind, tmp_path):
    assert run_script(need_kind(kind), NO_ALLOCATION, tmp_path, **OPTIONS).strip() == "159 {7}"
