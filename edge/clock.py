"""Time since boot, which never wraps, and the time of day, once someone has said what it is."""

from edge.board import elapsed
from edge.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from edge.board import Board

_DAY_S = const(86400)


class Clock:
    def __init__(self, board: "Board", zone_min: int) -> None:
        self._board = board
        self.zone_min = zone_min
        self.now = board.ticks_ms()
        self.uptime_s = self._ms = 0
        unix_s = board.read_clock_s()
        self._unix_ms_at_boot = None if unix_s is None else unix_s * 1000

    def tick(self) -> bool:
        """Update `now`. True when a new second has begun."""
        now = self._board.ticks_ms()
        ms = self._ms + elapsed(now, self.now)
        self.now = now
        self.uptime_s += ms // 1000
        self._ms = ms % 1000
        return ms >= 1000

    def since(self, then: int) -> int:
        return elapsed(self.now, then)

    def uptime_ms(self) -> int:
        return self.uptime_s * 1000 + self._ms

    def unix_ms(self) -> "int | None":
        return None if self._unix_ms_at_boot is None else self._unix_ms_at_boot + self.uptime_ms()

    def set_from_text(self, text: str) -> None:
        """Takes 2026-12-20T08:30:00, with a fraction and a zone (Z or +01:00) if given."""
        zone_min = 0
        if text[-6] in "+-":
            zone_min = int(text[-6:-3]) * 60 + int(text[-6] + text[-2:])
            text = text[:-6]
        whole, _, fraction = text.rstrip("Z").partition(".")
        numbers = whole.replace("T", "-").replace(":", "-").split("-")
        year, month, day, hour, minute, second = (int(number) for number in numbers)
        in_range = 1970 <= year < 2200 and 0 < month <= 12 and 0 < day <= 31
        if not in_range or hour > 23 or minute > 59 or second > 60 or abs(zone_min) >= 1440:
            raise ValueError
        unix_s = _days(year, month, day) * _DAY_S + (hour * 60 + minute - zone_min) * 60 + second
        self._unix_ms_at_boot = unix_s * 1000 + int((fraction + "000")[:3]) - self.uptime_ms()
        self.zone_min = zone_min
        self._board.set_clock_s(unix_s)

    def text(self) -> str:
        days, second = divmod((self.unix_ms() or 0) // 1000, _DAY_S)
        year, month = 1970 + days // 366, 1
        while _days(year + month // 12, month % 12 + 1, 1) <= days:
            year, month = year + month // 12, month % 12 + 1
        date = "%d-%02d-%02d" % (year, month, days - _days(year, month, 1) + 1)
        return date + "T%02d:%02d:%02d+00:00" % (second // 3600, second // 60 % 60, second % 60)


def _days(year: int, month: int, day: int) -> int:
    """Days since 1970. The year is counted from March, which puts the leap day last."""
    if month < 3:
        year, month = year - 1, month + 12
    leap_days = year // 4 - year // 100 + year // 400
    return 365 * year + leap_days + (153 * (month - 3) + 2) // 5 + day - 719469
