"""What the drivers must do against the chip models, under CPython and MicroPython alike."""

from boards.drivers.max17048 import charge_percent
from boards.drivers.sdcard import SdCard
from edge.channels import FULL_SCALE, IMU_SITES, MISSING
from tests.support.chips import Card, Spi, World
from tests.support.rig import Chips, Rig

DEG_PER_S_PER_MS = 3.77  # the most that the 2 Hz sway changes in a millisecond


def check_frames_are_true_across_the_wrap_of_the_ticks():
    rig = Rig()
    rig.run(4)
    assert len(rig.rows) > 380 and not rig.gaps and not rig.missing(16)
    assert rig.forces_are_true()
    assert rig.worst_error(1) < 0.002 and rig.worst_error(4) < 0.04
    assert rig.worst_error(3) < 5 * DEG_PER_S_PER_MS


def check_an_imu_off_its_rate_stays_on_the_insoles_clock():
    for trim, drift in ((-20, 0.0), (15, 0.004), (0, -0.01)):
        rig = Rig(trim=trim, drift=drift)
        rig.run(16)
        assert not rig.missing(16)
        assert rig.worst_error(3, since=1200) < 3 * DEG_PER_S_PER_MS
        shudder = [rig.rows[index][18] * 0.0023928 for index in range(1300, 1500)]
        assert abs((2 * sum(x * x for x in shudder) / 200) ** 0.5 - 4) < 0.04


def check_a_stall_of_1280_ms_loses_nothing():
    rig = Rig()
    rig.run(2)
    rig.world.run(250_000 + 1_280_000, blocked=True)
    rig.poll()
    rig.run(1)
    assert not rig.gaps and not rig.missing(16) and rig.forces_are_true()
    assert rig.worst_error(3) < 5 * DEG_PER_S_PER_MS


def check_a_longer_stall_is_a_counted_gap():
    for stall_s, imu_overflows in ((2, False), (5, True)):
        rig = Rig()
        rig.run(2)
        rig.world.run(stall_s * 1_000_000)
        rig.poll()
        rig.run(2)
        [(start, lost)] = rig.gaps
        assert abs(lost - (100 * stall_s - 155)) < 3
        assert rig.forces_are_true()
        assert bool(rig.missing(16)) == imu_overflows
        assert all(index < start + lost + 5 for index in rig.missing(16))
        assert rig.worst_error(3) < 7 * DEG_PER_S_PER_MS


def check_ticks_that_a_soft_timer_misses_are_a_counted_gap():
    rig = Rig(soft_timer=True)
    rig.run(1)
    rig.world.run(rig.world.due_us - rig.world.us)
    rig.world.run(121_000, blocked=True)
    rig.run(1)
    assert [lost for _, lost in rig.gaps] == [11]
    assert rig.forces_are_true() and not rig.missing(16)
    assert rig.worst_error(3) < 5 * DEG_PER_S_PER_MS


def check_a_timer_that_slips_against_the_ticks_makes_no_gaps():
    rig = Rig()
    for _ in range(12):
        rig.run(0.4)
        rig.world.due_us += 2000
    assert not rig.gaps


def check_an_unplugged_insole_is_missing_and_comes_back():
    rig = Rig()
    for plugged in (True, False, True):
        rig.right.plugged = plugged
        rig.run(1)
    assert 100 <= len(rig.missing(8)) <= 125 and rig.missing(8) == rig.missing(15)
    assert rig.forces_are_true(range(8)) and rig.missing(8)[-1] < rig.index - 80


def check_a_dead_spi_bus_is_missing_and_comes_back():
    for fault in ("shorted", "broken"):
        rig = Rig()
        for is_dead in (True, False):
            setattr(rig.spi, fault, is_dead)
            rig.run(1)
        assert rig.missing(0) == rig.missing(15) == list(range(len(rig.missing(0))))
        assert 85 < len(rig.missing(0)) < rig.index - 80


def check_a_dead_imu_is_missing_and_is_set_up_again():
    for fault in ("unplugged", "held_low", "brownout"):
        rig = Rig()
        rig.run(1)
        rig.imus[0].plugged, rig.i2c.held_low = fault != "unplugged", fault == "held_low"
        if fault != "held_low":
            rig.imus[0].power_on()
        before = rig.i2c.transfers
        rig.run(2)
        assert fault == "brownout" or rig.i2c.transfers - before < 5
        rig.imus[0].plugged, rig.i2c.held_low = True, False
        rig.run(2.5)
        assert rig.missing(16) and rig.missing(16) == rig.missing(21)
        assert rig.missing(16)[-1] < rig.index - 90 and rig.forces_are_true()
        assert rig.worst_error(3) < 6 * DEG_PER_S_PER_MS


def check_seven_imus_keep_their_places_and_outlive_a_shorted_branch():
    rig = Rig(IMU_SITES)
    for shorted in (False, True, False):
        rig.imus[3].shorted = shorted
        rig.run(1.6)
    assert [bool(rig.missing(16 + 6 * imu)) for imu in range(7)] == [i == 3 for i in range(7)]
    assert rig.rows[rig.index - 1][16 + 6 * 3] != MISSING
    for imu in range(7):
        assert rig.worst_error(1, imu) < 0.002 and rig.worst_error(5, imu) < 0.04
        assert rig.worst_error(3, imu) < 6 * DEG_PER_S_PER_MS
    rig.sensors.stop()
    assert not any(imu.registers[0x10] | imu.registers[0x11] for imu in rig.imus.values())


def check_saturation_survives_the_curve_and_the_calibration():
    rig = Rig(curve=None)
    rig.left.code = lambda number: (0, 1024, 2048, 4095, 2048, 4095, 3700, 0)[number]
    rig.right.plugged = False
    rig.imus[0].motion = lambda us: (99, -99, 1, 2500, -2500, 70)
    gains = {"left_force_5": [727, 2048], "left_force_6": [9, 2048], "left_force_7": [0, 16383]}
    gains.update({"left_force_8": [50, 4096], "right_force_1": [9, 99], "waist_gyr_z": [10, 4096]})
    rig.sensors.calibrate(gains)
    rig.run(0.4)
    top = FULL_SCALE
    assert list(rig.rows[9][:9]) == [0, 909, 2727, top, 1000, top, top, -50, MISSING]
    assert list(rig.rows[9][16:]) == [top, -top, 418, top, -top, 990]


def check_the_gauge_tells_a_dead_bus_from_an_empty_cell():
    chips = Chips()
    for percent, shown in ((80.5, 80), (103, 100), (0.2, 0)):
        chips.gauge.percent = percent
        assert charge_percent(chips.i2c) == shown
    chips.gauge.plugged = False
    assert charge_percent(chips.i2c) is None
    chips.i2c.held_low = True
    assert charge_percent(chips.i2c) is None


def inserted(kind="sdhc"):
    model = Card(World(), kind)
    return model, SdCard(Spi(model), model.select, model.world.ticks_ms)


def check_every_kind_of_card_keeps_blocks_through_noise():
    data, back = bytearray(at * 7 % 256 for at in range(1024)), bytearray(1024)
    for kind in ("v1", "v2", "sdhc"):
        model, card = inserted(kind)
        assert (card.ioctl(4, 0), card.ioctl(5, 0)) == (8192, 512)
        model.garble, model.busy_ms = 2, 480
        assert card.writeblocks(8190, data) == 0
        assert model.blocks == {8190: data[:512], 8191: data[512:]}
        model.garble = 2
        assert card.readblocks(8190, back) == 0 and back == data


def check_a_card_that_was_pulled_is_never_written_through_its_old_driver():
    model, card = inserted()
    model.pull_while_busy = True
    assert card.writeblocks(0, bytearray(512)) == -5
    model.pull_while_busy = False
    model.insert()
    fresh = SdCard(Spi(model), model.select, model.world.ticks_ms)
    assert card.writeblocks(1, bytearray(512)) == -5 and 1 not in model.blocks
    assert fresh.is_present()
    model.insert()
    assert not fresh.is_present()


def check_a_card_that_hangs_fails_before_the_ring_is_full():
    model, card = inserted()
    model.busy_ms, began = 60_000, model.world.us
    assert card.writeblocks(0, bytearray(512)) == -5
    assert model.world.us - began < 1_280_000
