"""Units as files spell them, and how each converts to the unit that channels use."""

import math
import re
import unicodedata

GRAVITY = 9.80665

# For each quantity, the unit of its channels comes first.
UNITS: dict[str, dict[str, float]] = {
    "acc": {"m/s^2": 1, "g": GRAVITY, "mg": GRAVITY / 1000, "-g": -GRAVITY},
    "gyr": {"deg/s": 1, "rad/s": 180 / math.pi, "mdeg/s": 0.001},
    "mag": {"uT": 1, "T": 1e6, "mT": 1000, "nT": 0.001, "gauss": 100, "mgauss": 0.1, "au": 1},
    "force": {
        "N": 1,
        "kN": 1000,
        "kgf": GRAVITY,
        "lbf": 4.4482216152605,
        "mV": 1,
        "V": 1000,
        "au": 1,
    },
    "pressure": {
        "kPa": 1,
        "Pa": 0.001,
        "MPa": 1000,
        "N/cm^2": 10,
        "psi": 6.894757293168,
        "mmHg": 0.133322387415,
        "bar": 100,
        "kg/cm^2": GRAVITY * 10,
        "g/cm^2": GRAVITY / 100,
    },
    "angle": {"deg": 1, "rad": 180 / math.pi},
    "position": {"m": 1, "cm": 0.01, "mm": 0.001},
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60},
}
# Without a calibration these can't become newtons or teslas.
_UNCONVERTED = {"mV": "mV", "V": "mV", "au": "au"}
_OTHER_SPELLINGS = {
    "m/s^2": "m/s/s ms-2 ms2 mps2 mss m/sec2",
    "g": "gs",
    "deg/s": "dps deg/sec degree/s degrees/s degrees/sec degrees/second degs degs-1 degps",
    "rad/s": "rads rad/sec radians/s rads-1 radps",
    "mdeg/s": "mdps",
    "uT": "microtesla",
    "gauss": "g gs",
    "mgauss": "mg",
    "N": "newton newtons",
    "kgf": "kg kgs",
    "lbf": "lb lbs",
    "au": "bw %bw n/kg adc counts raw",
    "deg": "degree degrees",
    "rad": "radians",
    "m": "metres meters",
    "s": "sec secs second seconds",
    "ms": "msec millis milliseconds",
    "us": "usec micros microseconds",
    "ns": "nanos nanoseconds",
    "min": "minutes",
}


def _key(spelling: str) -> str:
    text = unicodedata.normalize("NFKC", spelling.replace("º", "°")).casefold()
    text = text.replace("μ", "u").replace("°", "deg").replace("−", "-")
    return re.sub(r"[\s^*.·_]", "", text)


_SPELLINGS = {
    quantity: {
        _key(spelling): unit
        for unit in units
        for spelling in (unit, unit.replace("/", ""), *_OTHER_SPELLINGS.get(unit, "").split())
    }
    for quantity, units in UNITS.items()
}


def spelled_unit(text: str, quantity: str) -> str:
    """Our spelling of a unit, or the text as it is if the quantity has no such unit."""
    return _SPELLINGS[quantity].get(_key(text), text)


def is_unit(text: str) -> bool:
    return any(_key(text) in spellings for spellings in _SPELLINGS.values())


def usual_unit(quantity: str) -> str:
    return next(iter(UNITS[quantity]))


def conversion(quantity: str, unit: str) -> tuple[str, float]:
    """The channel's unit, and the factor that takes values there."""
    return _UNCONVERTED.get(unit, usual_unit(quantity)), UNITS[quantity][unit]
