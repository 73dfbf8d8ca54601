"""Finds the peaks of one channel, so that every window ends at the same point of a stride."""

from edge.frontend.window import check, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array


class Peaks:
    def __init__(self, channel: int, width: int, rows: int) -> None:
        check(rows >= 3)
        self._channel, self._width = channel, width
        self._recent = zeros(rows, "h")
        self._at = 0

    def passed(self, rows: "array[int]", count: int) -> bool:
        """Whether the last row but one was a maximum in the top third of the recent range."""
        recent, at = self._recent, self._at
        for row in range(count):
            at = (at + 1) % len(recent)
            recent[at] = rows[row * self._width + self._channel]
        self._at = at
        top = recent[at - 1]
        if not recent[at - 2] <= top > recent[at]:
            return False
        return 3 * top >= 2 * max(recent) + min(recent)
