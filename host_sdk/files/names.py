"""From the title of a column to the channel that it holds."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from host_sdk.files.units import UNITS, is_unit, spelled_unit

KINECT_JOINTS = (
    *("spine_base", "spine_mid", "neck", "head"),
    *("shoulder_left", "elbow_left", "wrist_left", "hand_left"),
    *("shoulder_right", "elbow_right", "wrist_right", "hand_right"),
    *("hip_left", "knee_left", "ankle_left", "foot_left"),
    *("hip_right", "knee_right", "ankle_right", "foot_right"),
    *("spine_shoulder", "hand_tip_left", "thumb_left", "hand_tip_right", "thumb_right"),
)
_JOINTS = {joint.replace("_", ""): joint for joint in KINECT_JOINTS}

# The patterns match a title in lower case, with all but letters and digits taken out.
_ROLES = {
    "time": r"(elapsed|rel(ative)?|unix|epoch?|system|device|sample|utc|logging|local)?"
    r"(time(stamp)?|epoch?)(elapsed|rel(ative)?|unix|epoch|utc|ofday|(since|from)start)?"
    r"|unix|t|ts|elapsed|date(time)?|secondselapsed|zeit|temps|tiempo|tempo|tijd",
    "counter": r"(packet|sample|frame)(s|count|counter|index|number|no|nr|id)?|index|counter",
    "label": r"labels?|activity|annotation|class",
    "event": r"event|marker",
    "subject": r"(subject|participant|patient)(id)?",
    "rate": r"(sampl(e|ing))?rate(hz)?|fs|sampl(e|ing)frequency",
    "start": r"starttime",
    "version": r"gaitbeltcsv",
}
_SIDE = r"(?P<side>left|right|l|r)"
_LIMBS = {"thigh": "thigh|upperleg", "shank": "shank|shin|tibia|lowerleg|ankle", "foot": "foot"}
_LIMB = "(?P<limb>{})".format("|".join(_LIMBS.values()))
_WAIST = r"waist|lumbar|lowerback|lowback|pelvis|sacrum|trunk|belt|l5|^(back|hip|lb)"
_PLACES = (_SIDE + _LIMB, _LIMB + _SIDE, _WAIST, r"(?P<side>left|right)")
_SENSORS = {
    "acc": r"acc(el(erometer|eration)?)?|accelerometeracceleration|gf(orce)?|a",
    "gyr": r"gyr(o(scope|rotation)?)?|angular(velocity|rate)?|rotationrate|omega|w|g",
    "mag": r"mag(n(etometer|eticfield)?)?|m",
}
_AXIS = r"(axis)?(?P<axis>[xyz])(axis)?"
# Up, to the right and forward are x, y and z on the unit.
_BODY_AXES = {"x": "v|vt|vert(ical)?|is", "y": "ml|mediolateral", "z": "ap|pa|anteroposterior"}
_INSOLE = r"(?:insole|foot|sensor|s|channel|ch)*"
_LOADS = {
    "force": r"(?:force|v?grf|fsr|load|total|sum|vertical|fz|f)*",
    "pressure": r"(?:pressure|press|p)",
}
_REGION = re.compile(
    r"heel|(?:big)?toe|hallux|(?:fore|mid|rear|hind)foot|arch|ball|(?:metatarsal|meta|mt)[1-5]?"
)
_CORE_MOTION = "accelerometeracceleration"  # an iPhone's, which has the opposite sign
_BRACKETS = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*", re.S)


@dataclass(frozen=True)
class Column:
    """`kind` is a quantity, a role such as "counter" or "label", or "other" for any other signal.

    `unit` is as the title states it. `exact` says that the title is the channel's very name.
    """

    kind: str
    name: str = ""
    unit: str | None = None
    exact: bool = False

    @property
    def is_signal(self) -> bool:
        return self.kind not in _ROLES

    def is_just(self, name: str) -> bool:
        """Whether this is the channel of that very name, in a unit that can be converted."""
        return self.name == name and self.unit in UNITS.get(self.kind, ())


def snake_case(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))


def squashed(text: str) -> str:
    return snake_case(text).replace("_", "")


def split_unit(title: str) -> tuple[str, str | None]:
    match = _BRACKETS.fullmatch(unicodedata.normalize("NFKC", title))
    return (match[1], match[2].strip() or None) if match else (title, None)


@lru_cache(maxsize=2**14)
def recognise(title: str, site: str = "waist", side: str | None = None) -> Column | None:
    """`site` and `side` stand in where the title names none."""
    if len(title) > 100 or not any(character.isalpha() for character in title):
        return None
    for name, unit in _readings(title):
        column = (
            _column(squashed(name), site, side)
            or _angle(snake_case(name))
            or _axis_in_unit(squashed(name), unit, site)
        )
        if column is None:
            continue
        if unit is not None and column.kind in UNITS:
            column = _in_unit(column, squashed(name), unit)
            if column is None:
                continue
        return replace(column, exact=squashed(name) == squashed(column.name))
    bare_unit = spelled_unit(title, "time")
    return Column("time", unit=bare_unit) if bare_unit in UNITS["time"] else None


def along_body_axis(title: str) -> bool:
    """Whether the title has a direction of the body in the place of x, y or z."""
    return any(_body_axis(squashed(name)) for name, _ in _readings(title))


def _in_unit(column: Column, text: str, unit: str) -> Column | None:
    """The unit settles what a short title leaves open."""
    spelled = spelled_unit(unit, column.kind)
    if spelled == "g" and text.startswith(_CORE_MOTION):
        spelled = "-g"
    if spelled not in UNITS[column.kind]:
        pressure = spelled_unit(unit, "pressure")
        if "_force_" in column.name and pressure in UNITS["pressure"]:
            return Column("pressure", column.name.replace("_force_", "_pressure_"), pressure)
        if re.fullmatch("(left|right)?m[xyz]", text):  # a force plate's moment
            return None
    return replace(column, unit=spelled)


def _axis_in_unit(text: str, unit: str | None, site: str) -> Column | None:
    """Such as `X (g)`, where only the unit says which sensor it is."""
    named, rest = site_named(text)
    if unit and (match := re.fullmatch(_AXIS, rest)):
        for kind in _SENSORS:
            if spelled_unit(unit, kind) in UNITS[kind].keys() - {"au"}:
                return Column(kind, f"{named or site}_{kind}_{match['axis']}")
    return None


def _body_axis(text: str) -> tuple[str, str] | None:
    """The sensor and the axis."""
    rest = site_named(text)[1]
    for axis, direction in _BODY_AXES.items():
        for kind in ("acc", "gyr"):
            sensor = f"(?={kind})({_SENSORS[kind]})"
            if re.fullmatch(f"{sensor}({direction})|({direction}){sensor}", rest):
                return kind, axis
    return None


def _readings(title: str) -> list[tuple[str, str | None]]:
    """Each way in which the title may divide into a name and a unit."""
    name, unit = split_unit(title)
    readings = [(name, unit)] if unit is None or is_unit(unit) else [(title, None), (name, unit)]
    for gap in re.finditer(r"[\s_,/]+(in\s+)?|(?<=[a-z])(?=[A-Z])", name):
        if is_unit(name[gap.end() :]):
            readings.append((name[: gap.start()], unit or name[gap.end() :]))
    return readings


def _column(text: str, site: str, side: str | None) -> Column | None:
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, text):
            return Column(role)
    return _joint(text) or _imu(text, site) or _insole(text, side)


def site_named(text: str) -> tuple[str | None, str]:
    """The IMU site that squashed text names, and the rest of the text."""
    for pattern in _PLACES:
        if match := re.search(pattern, text):
            found = match.groupdict()
            rest = text[: match.start()] + text[match.end() :]
            if not found:
                return "waist", rest
            spelling = found.get("limb", "foot")
            limb = next(limb for limb in _LIMBS if re.fullmatch(_LIMBS[limb], spelling))
            return f"{_side(found['side'])}_{limb}", rest
    return None, text


def _side(spelling: str) -> str:
    return "left" if spelling[0] == "l" else "right"


def _imu(text: str, site: str) -> Column | None:
    named, rest = site_named(text)
    if (named or site) == "waist" and (found := _body_axis(text)):
        return Column(found[0], "waist_{}_{}".format(*found))
    rest = re.sub("imu|raw|total", "", rest)
    for kind, sensor in _SENSORS.items():
        match = re.fullmatch(f"({sensor}){_AXIS}", rest)
        if match := match or re.fullmatch(f"{_AXIS}({sensor})", rest if len(rest) > 2 else ""):
            return Column(kind, f"{named or site}_{kind}_{match['axis']}")
    return None


def _insole(text: str, side: str | None) -> Column | None:
    if region := _REGION.search(text):
        rest = text[: region.start()] + text[region.end() :]
        foot = _insole(rest.removeprefix("s") or "force", side)
        if foot is None or foot.name[-1].isdigit():
            return None
        return Column(foot.kind, f"{foot.name}_{region[0]}")
    number = r"(?P<number>\d{1,3}|r\d{2,3}c\d{2,3})?"
    for kind, load in _LOADS.items():
        words = _INSOLE + load + _INSOLE
        for pattern in (_SIDE + words + number, words + _SIDE + number, words + number + _SIDE):
            match = re.fullmatch(pattern, text) or re.fullmatch("total" + pattern, text)
            if match:
                return _cell(kind, _side(match["side"]), match["number"])
        if side and len(text) > 1 and (match := re.fullmatch(words + number, text)):
            return _cell(kind, side, match["number"])
    return None


def _cell(kind: str, side: str, number: str | None) -> Column:
    if number is None:
        return Column(kind, f"{side}_{kind}")
    place = number.replace("c", "_c") if number[0] == "r" else int(number)
    return Column(kind, f"{side}_{kind}_{place}")


def _joint(text: str) -> Column | None:
    match = re.fullmatch(r"(?:joint)?(\w+?)(?:pos|position)?([xyz])", text)
    joint = _JOINTS.get(match[1]) if match else None
    return Column("position", f"joint_{joint}_{match[2]}") if match and joint else None


def _angle(name: str) -> Column | None:
    return Column("angle", name) if re.fullmatch(r"[a-z_]+_angle(_[xyz])?", name) else None
