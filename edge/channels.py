"""What a unit's channels are called, and what one count of each stands for.

A frame is one signed 16-bit count per channel, and frames lie end to end in an `array("h")`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    # Name, unit of measure, and the size of one count as a numerator and a denominator.
    ChannelSpec = tuple[str, str, int, int]

MISSING = -32768  # the sensor gave no value
FULL_SCALE = 32767

SIDES = ("left", "right")
SENSORS_PER_INSOLE = 8
AXES = ("x", "y", "z")  # on the waist: up, to the wearer's right, forward
IMU_SITES = (
    "waist",
    "left_thigh",
    "right_thigh",
    "left_shank",
    "right_shank",
    "left_foot",
    "right_foot",
)

# Every unit counts a quantity in the same steps, so a model's front end fits them all. Fractions,
# because floats allocate on a unit and have only 24 bits there.
STEPS = {
    "N": (11, 100),  # the grid that gaitpdb's values lie on
    "m/s^2": (11964113, 5000000000),  # LSM6DSOX at 8 g: 0.244 mg
    "deg/s": (7, 100),  # LSM6DSOX at 2000 deg/s
    "deg": (1, 100),
    "kPa": (1, 10),
    "m": (1, 2000),
    "mV": (1, 3000),
    "uT": (1, 100),
}


def channel(name: str, unit: str) -> "ChannelSpec":
    numerator, denominator = STEPS[unit]
    return (name, unit, numerator, denominator)


def insole_channels() -> "list[ChannelSpec]":
    """Sensor 1 is under the heel and 8 under the toes; pairs between go outer, then inner."""
    return [
        channel("%s_force_%d" % (side, sensor + 1), "N")
        for side in SIDES
        for sensor in range(SENSORS_PER_INSOLE)
    ]


def imu_channels(site: str) -> "list[ChannelSpec]":
    return [
        channel("%s_%s_%s" % (site, quantity, axis), unit)
        for quantity, unit in (("acc", "m/s^2"), ("gyr", "deg/s"))
        for axis in AXES
    ]
