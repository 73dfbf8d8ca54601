"""Faults of the sensors and of how they are worn, from a look at one frame every 0.4 s."""

from array import array

from edge.channels import FULL_SCALE, MISSING
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from edge.wear.foot import Foot
    from edge.wear.waist import Waist
    from edge.wear.walk import Walk

_NEVER = const(-0x20000000)
_LOOKS_TO_SILENT = const(4)  # longer than a swing, in which some recorders give no value
_LOOKS_TO_STUCK = const(9)
_LOOKS_TO_TILT = const(6)
# Clipping is a score that loses 1 a look. Sound sensors touch their own ceiling now and then.
_AT_FULL_SCALE = const(16)
_AT_CEILING = const(7)
_CLIPPED = const(40)
_STEPS_TO_SILENT = const(3)
_WAIST_STEPS_TO_SILENT = const(8)
_UPRIGHT_PERCENT = const(70)  # of gravity along x: a lean of 45 degrees
_STILL_S = const(60)


class _Part:
    """An insole or an IMU."""

    def __init__(self, name: str, columns: "list[int]", foot: "Foot | None") -> None:
        self.name = name
        self.columns = array("H", columns)
        self.foot = foot
        self.needed = True
        self.reset()

    def reset(self) -> None:
        self.fault = self.posture = ""
        self.faulty_at = _NEVER
        self.missing = self.askew = self.unanswered = self.contacts = 0


class Health:
    def __init__(self, width: int, second: int, walk: "Walk") -> None:
        self.waist: Waist | None = None
        self.faults: tuple[str, ...] = ()
        self._second = second
        self._walk = walk
        self._parts: list[_Part] = []
        self._feet: list[_Part] = []
        self._held = array("h", [0] * width)
        self._top = array("h", [0] * width)
        self._held_looks = bytearray(width)
        self._clipping = bytearray(width)

    def add(self, name: str, columns: "list[int]", foot: "Foot | None") -> None:
        self._parts.append(_Part(name, columns, foot))
        if foot:
            self._feet.append(self._parts[-1])

    def reset(self, index: int) -> None:
        self.due = self._active = index
        self._swapped = self._unworn = self.listening = False
        self.faults = ()
        for part in self._parts:
            part.reset()
            for column in part.columns:
                self._held[column] = self._top[column] = 0
                self._held_looks[column] = self._clipping[column] = 0

    def rely_on(self, names: "Sequence[str] | None") -> None:
        for part in self._parts:
            kinds = ("_force", "_pressure") if part.foot else ("_",)
            part.needed = names is None or any(
                name.startswith(part.name + kind) for name in names for kind in kinds
            )

    def last_fault(self) -> int:
        """The last sample at which a sensor that is relied on was faulty."""
        last = _NEVER
        for part in self._parts:
            if part.needed:
                last = max(last, self.due if part.fault else part.faulty_at)
        return last

    def listen(self, frames: "array[int]", at: int) -> None:
        """Between looks, while one has found a sensor missing: lost packets are not silence."""
        for part in self._parts:
            if part.missing and frames[at + part.columns[0]] != MISSING:
                part.missing = 0
                for column in part.columns:
                    self._held_looks[column] = 0

    def check(self, frames: "array[int]", at: int, index: int) -> None:
        self.due = index + self._second * 3 // 8
        waist = self.waist
        stepping = changed = self.listening = False
        for part in self._feet:
            foot = part.foot
            assert foot
            stepping = stepping or index - foot.last_contact < self._second * 3 // 2
            if not (foot.flat(index) and foot.empty()):
                self._active = index
        if waist:
            self._active = max(self._active, waist.moved)
            stepping = stepping or waist.steps >= _WAIST_STEPS_TO_SILENT
        upright = waist.upright_percent() if waist else 0
        swapped = waist is not None and upright > _UPRIGHT_PERCENT and waist.feet_seem_swapped()
        for part in self._parts:
            fault = self._look(part, frames, at, stepping)
            if part.foot:
                fault = self._judge_foot(part, part.foot, fault, index)
            elif waist and part.name == "waist":
                fault = fault or self._judge_posture(part, upright, index)
            self.listening = self.listening or part.missing > 0
            changed = changed or fault != part.fault
            part.fault = fault
            if fault or (swapped and part.foot):
                part.faulty_at = index
        unworn = bool(waist or self._feet) and index - self._active > _STILL_S * self._second
        if changed or swapped != self._swapped or unworn != self._unworn:
            self._swapped, self._unworn = swapped, unworn
            faults = [part.name + part.fault for part in self._parts if part.fault]
            self.faults = tuple(faults + ["insoles_swapped"] * swapped + ["not_worn"] * unworn)

    def _look(self, part: _Part, frames: "array[int]", at: int, stepping: bool) -> str:
        """The fault that the channels show by themselves."""
        held, top, held_looks, clipping = self._held, self._top, self._held_looks, self._clipping
        foot = part.foot
        # A load that stays put is normal in standing, and so is a small one at any time.
        judged = stepping or not foot
        loaded = 1000 if foot and foot.unit == "kPa" else 180
        cell = foot is not None and len(part.columns) > 1
        missing = stuck = clipped = 0
        for column in part.columns:
            value = frames[at + column]
            if cell and -loaded < value <= loaded and not clipping[column]:
                held[column] = value
                held_looks[column] = 0
                continue
            same = value == held[column]
            if value == MISSING:
                missing += 1
            elif cell:
                same = value > loaded and abs(value - held[column]) <= value >> 5
                if value > top[column]:
                    top[column] = value
                elif value == top[column] and value > loaded and stepping and not same:
                    clipping[column] = min(clipping[column] + _AT_CEILING, 64)
            if value == FULL_SCALE or value == -FULL_SCALE:
                clipping[column] = min(clipping[column] + _AT_FULL_SCALE, 64)
            if clipping[column]:
                clipping[column] -= 1
                clipped += clipping[column] > _CLIPPED
            if not same:
                held[column] = value
                held_looks[column] = 0
            elif held_looks[column] == _LOOKS_TO_STUCK:
                stuck += 1
            elif judged:
                held_looks[column] += 1
        everything = len(part.columns)
        part.missing = part.missing + 1 if missing == everything else 0
        if part.missing >= _LOOKS_TO_SILENT or (stuck == everything and not clipped):
            return "_insole_silent" if foot else "_imu_silent"
        if clipped:
            return "_sensor_saturated" if foot else "_imu_saturated"
        if stuck and (foot or self._walk.walking):
            return "_sensor_stuck" if foot else "_imu_stuck"
        return ""

    def _judge_posture(self, part: _Part, upright: int, index: int) -> str:
        """Only while stepping, and only if it lasts: lying down and stooping are no faults."""
        if self._walk.walking and index - self._walk.last_step < self._second:
            part.askew = 0 if upright > _UPRIGHT_PERCENT else part.askew + 1
            part.posture = "_imu_upside_down" if upright < -_UPRIGHT_PERCENT else "_imu_tilted"
        return part.posture if part.askew >= _LOOKS_TO_TILT else ""

    def _judge_foot(self, part: _Part, foot: "Foot", fault: str, index: int) -> str:
        """An unplugged insole may read zero, which shows only when the wearer walks on."""
        other = self._feet[1 - foot.side].foot if len(self._feet) == 2 else None
        contacts = other.contacts if other else 0
        flat = foot.flat(index)
        part.unanswered = part.unanswered + contacts - part.contacts if flat else 0
        part.contacts = contacts
        if flat and foot.empty() and self.waist and self.waist.steps >= _WAIST_STEPS_TO_SILENT:
            part.unanswered = _STEPS_TO_SILENT
        if part.unanswered >= _STEPS_TO_SILENT:
            fault = "_insole_silent"
        foot.silent = fault == "_insole_silent"
        foot.alone = other is None or other.silent
        return fault
