"""Small files in each maker's layout, made from known values."""

from datetime import datetime, timedelta, timezone

import numpy as np

from edge.channels import imu_channels, insole_channels
from host_sdk.recording import Label, Recording

GRAVITY = 9.80665


def write(folder, text, name="walk.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def motion(count=300, rate_hz=100):
    """A waist's acceleration in m/s^2 and turning in deg/s."""
    phase = 2 * np.pi * 1.8 * np.arange(count)[:, None] / rate_hz + [0, 1, 2]
    return (np.sin(phase) * 2 + [9.7, 0.4, 1]).round(4), (np.cos(phase) * 25).round(4)


def forces(count=40):
    return (np.random.default_rng(1).integers(0, 3000, (count, 16)) * 0.11).round(2)


def imu_table(header="time,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z", acc=1.0, gyr=1.0, count=300):
    shake, turn = motion(count)
    return header + "\n" + lines(np.c_[np.arange(count) / 100, shake * acc, turn * gyr].round(6))


def gaitpdb(values):
    totals = values.reshape(-1, 2, 8).sum(axis=2).round(2)
    times = (np.arange(len(values)) * 0.0099993).round(4)
    return lines(np.c_[times, values, totals], "\t")


def xsens_mt(counters, shake, turn, rate_line="// Update Rate: 100.0Hz"):
    titles = [f"{sensor}_{axis}" for sensor in ("Acc", "Gyr", "VelInc") for axis in "XYZ"]
    values = np.c_[shake, np.radians(turn), shake / 100].round(9)
    rows = [[counter, "", *row] for counter, row in zip(counters, values, strict=True)]
    top = f"// General information:\n//  DeviceId: 00B40001\n{rate_line}\n"
    return top + lines([["PacketCounter", "SampleTimeFine", *titles], *rows], "\t")


def xsens_dot(titles, values):
    top = "sep=,\nDeviceTag:,Belt\nOutputRate:,60Hz\nStartTime: ,2024-05-06_07:08:09_250 GMT+2\n\n"
    ticks = (2**32 - 50_000 + 16_667 * np.arange(len(values))) % 2**32
    rows = [[k + 1, tick, *row] for k, (tick, row) in enumerate(zip(ticks, values, strict=True))]
    return top + lines([["PacketCounter", "SampleTimeFine", *titles], *rows])


def mbientlab(values, unit, first=0):
    titles = ["epoc (ms)", "timestamp (+0100)", "elapsed (s)"]
    rows = [
        [1_700_000_000_000 + 20 * (first + k), f"2023-11-14T23.13.20.{k:03}", k / 50, *row]
        for k, row in enumerate(values)
    ]
    return lines([titles + [f"{axis}-axis ({unit})" for axis in "xyz"], *rows])


def moticon(pressures):
    """`pressures` is (samples, 2, 16) in N/cm^2. A foot of NaN is silent."""
    titles = ["# time"]
    for side in ("left", "right"):
        titles += [f"{side} pressure {cell}[N/cm²]" for cell in range(1, 17)]
        titles += [f"{side} acceleration {axis}[g]" for axis in "XYZ"]
        titles += [f"{side} angular {axis}[dps]" for axis in "XYZ"]
        titles += [f"{side} total force[N]", f"{side} center of pressure X[-0.5...+0.5]"]
    rows = [[f"{k / 100:.2f}"] for k in range(len(pressures))]
    for row, feet in zip(rows, pressures, strict=True):
        for foot in feet:
            cells = [*foot, 0.0, 0.5, 0.875, 1.5, 2.5, 3.5, foot.sum() * 12.5, 0.1]
            row += [""] * len(cells) if np.isnan(foot).all() else cells
    top = "# Start time: 02.03.2024 10:20:30.500\n# Sensor insoles: Left SN1, Right SN2\n"
    return top + lines([titles, *rows], "\t")


def pedar(pressures):
    top = (
        "file name:  walk.sol\tdate/time  02.03.24 10.20\nsensor type:  w-1l-2r\n"
        "total time [secs]:  1.000\ttime per frame [secs]:  0.02000\tscanning rate [Hz]:   50\n"
        "pressure values in  kPa\n\n"
    )
    rows = [
        [f"{(k + 1) / 50:12.5f}", *(f"{p:7.3f}" for p in row), ""]
        for k, row in enumerate(pressures)
    ]
    return top + lines([["time[secs]  ", *[*range(1, 100)] * 2, " "], *rows], "\t")


def fscan(frames, side="L", numbers=None):
    """`frames` is (frames, rows, columns) in kPa, negative outside the foot."""
    text = (
        f"DATA_TYPE MOVIE\nFILENAME C:\\MOVIES\\Walk01{side}.fsx\nROWS {frames.shape[1]}\n"
        f"COLS {frames.shape[2]}\nSENSEL_AREA 25.0 mm2\nSECONDS_PER_FRAME 0.02\n"
        "TIME Saturday, 2 March 2024 1:20:30 p.m.\nUNITS KPa\nASCII_DATA @@\n"
    )
    for number, frame in zip(numbers or range(1, len(frames) + 1), frames, strict=True):
        text += f"\nFrame {number}\n" + lines([["B" if p < 0 else p for p in r] for r in frame])
    return text + "@@\n"


def kinect(times_s, joints):
    numbered = np.concatenate([joints[..., :1], joints], axis=2)
    numbered[:, :, 0] = np.arange(25)
    return lines(np.c_[np.round(times_s, 3), numbered.reshape(len(joints), -1)], "\t")


def labelled_session(length=1234, rate_hz=104.0):
    """Counts as a unit takes them, with a gap, a dead sensor, and labels of every awkward kind."""
    specs = insole_channels() + imu_channels("right_shank")
    counts = (np.arange(length)[:, None] * (7 + np.arange(len(specs))) % 401).astype(np.int16)
    counts[:, 16] += 3900
    counts[:, 19:] *= 5
    counts[length // 4 : length // 3] = counts[: length // 2, 3] = -32768
    labels = (
        Label("walk", 0, length * 3 // 4),
        Label('=SUM(A1) | café, "x"', length // 5, length // 2),
        Label("007", length // 2, length // 2),
        Label("stairs", length * 3 // 4, length),
    )
    start = datetime(2024, 3, 25, 23, 59, 58, 250000, timezone(timedelta(hours=2)))
    return Recording.from_counts(
        rate_hz, specs, counts, labels=labels, subject="@Zoë 1", start_time=start
    )


def assert_same(read, expected, tolerance=0.0):
    for field in ("rate_hz", "channels", "labels", "subject", "start_time"):
        assert getattr(read, field) == getattr(expected, field), field
    np.testing.assert_allclose(read.samples, expected.samples, rtol=1e-12, atol=tolerance)
