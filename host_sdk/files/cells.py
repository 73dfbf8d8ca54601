"""Numbers and times as people and spreadsheets write them."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

_MISSING = {
    *("", "-", "--", "?", "na", "n/a", "nan", "nat", "nc", "null", "none", "missing"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
}
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_LAST_MARK = re.compile(r"[-+]?[\d.,]*([.,])\d+([eE][-+]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(\D|$))")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]?\d(?:[.,]\d+)?)(?:\s*([ap])\.?m\.?)?", re.I)
_NUMERIC_DATE = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)\b(.*)")


class AmbiguousError(ValueError):
    """A cell can be read in two ways. The message names the option that chooses."""


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def is_number(cell: str) -> bool:
    for mark in ".,":
        try:
            return not math.isnan(parse_number(cell, mark, sure=True))
        except ValueError:
            continue
    return False


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the cells show to be decimal. 1,234 and 1.234 show nothing."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        match = _LAST_MARK.fullmatch(cell.strip())
        if match and not _GROUPED[match[1]].fullmatch(match[0]) and cell.count(match[1]) == 1:
            votes[match[1]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def parse_number(cell: str, mark: str = ".", sure: bool = False) -> float:
    """NaN for a missing value. Unless `sure` of the decimal mark, the other is not guessed at."""
    if mark == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    if is_missing(text):
        return math.nan
    text = _SPACED_THOUSANDS.sub("", text)
    other = "," if mark == "." else "."
    whole, has_mark, fraction = text.partition(mark)
    if _GROUPED[other].fullmatch(whole):
        if not (has_mark or sure or whole.count(other) > 1):
            raise AmbiguousError(
                f"the {other!r} in {text} may be a decimal mark or may group thousands."
                " Say which mark is decimal with --decimal point or --decimal comma."
            )
        text = whole.replace(other, "") + has_mark + fraction
    if "_" in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))


def parse_clock(cell: str) -> float | None:
    """Seconds from m:ss or h:mm:ss."""
    match = _CLOCK.fullmatch(unicodedata.normalize("NFKC", cell).strip())
    if not match:
        return None
    hours, minutes, seconds = int(match[1] or 0), int(match[2]), float(match[3].replace(",", "."))
    if match[4]:
        if match[1] is None:
            hours, minutes, seconds = minutes, int(seconds), 0
        hours = hours % 12 + 12 * (match[4].lower() == "p")
    return hours * 3600 + minutes * 60 + seconds


def date_order(cells: Iterable[str]) -> str | None:
    """Whether the day or the month comes first, if any of the dates shows it."""
    for cell in cells:
        if match := _NUMERIC_DATE.match(cell.strip()):
            if match[2] == "." or int(match[1]) > 12:
                return "day-first"
            if int(match[3]) > 12:
                return "month-first"
    return None


def parse_date(cell: str, order: str | None = None) -> datetime:
    text = cell.strip()
    if ":" in text or not text.replace(".", "").isdigit():
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if match := _NUMERIC_DATE.match(text):
        order = order or date_order([text])
        if order is None and int(match[1]) != int(match[3]):
            raise AmbiguousError(
                f"{text} may have the day or the month first."
                " Say which with --dates day-first or --dates month-first."
            )
    elif not re.search(r"\b\d{4}[-/.]\d\d?[-/.]\d|[^\W\d]{3}.*\b\d{4}\b", text):
        raise ValueError(cell)  # dateutil would fill in the rest of the date from today's
    from dateutil import parser

    try:
        with warnings.catch_warnings(action="ignore"):  # about zone names, which it leaves out
            return parser.parse(text, dayfirst=bool(match) and order == "day-first")
    except OverflowError:
        raise ValueError(cell) from None


def from_serial(days: float) -> datetime:
    """A spreadsheet's date, which is good to a millisecond."""
    return datetime(1899, 12, 30) + timedelta(milliseconds=round(days * 86_400_000))


def epoch_seconds(moment: datetime) -> float:
    """A time without a zone counts as UTC, so that the host's own zone never matters."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
