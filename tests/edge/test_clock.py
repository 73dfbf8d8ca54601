from datetime import UTC, datetime, timedelta, timezone

from hypothesis import given, strategies as st

from edge.clock import Clock
from tests.support.bench import Bench


@given(st.datetimes(datetime(1971, 1, 1), datetime(2199, 1, 1)), st.integers(-720, 840))
def test_reads_and_writes_dates_as_the_standard_library_does(naive, zone_min):
    time = naive.replace(microsecond=250_000, tzinfo=timezone(timedelta(minutes=zone_min)))
    clock = Clock(Bench("", None), 0)
    clock.set_from_text(time.isoformat())
    assert (clock.unix_ms(), clock.zone_min) == (round(time.timestamp() * 1000), zone_min)
    assert clock.text() == time.astimezone(UTC).isoformat(timespec="seconds")
