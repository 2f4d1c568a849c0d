"""Times as senders write them. 1772409600 is 2026-03-02 00:00 UTC, which is 08:00 in Shanghai."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pilewatch.formats.times import parse_time
from pilewatch.model.base import InputError
from support.domain import NOW, ZONE

EIGHT = datetime(2026, 3, 2, tzinfo=UTC)


def cause(value, zone=ZONE):
    with pytest.raises(InputError) as refused:
        parse_time(value, zone, NOW)
    return refused.value.problems[0].reason.key


@pytest.mark.parametrize(
    "value",
    [
        *(1772409600, 1772409600000, 1772409600000000, 1772409600000000000, 1772409600.0, 1.7724096e18),
        *("1772409600", " 1772409600000 ", 20260302080000, "20260302080000", "20260302T080000"),
        *("2026-03-02T00:00:00Z", "2026-03-02T08:00:00+08:00", "2026-03-02 08:00:00 +0800"),
        *("2026-03-02 00:00:00 UTC", "2026-03-02 08:00:00 GMT+8", "2026-03-02t00:00:00z"),
        *("2026-03-02 08:00", "2026/3/2 8:00", "2026.03.02 08:00:00", "2026/3/2 8:00:00 AM"),
        *("2026年3月2日 8时00分00秒", "2026/3/2 上午 8:00:00", "２０２６-０３-０２ ０８：００：００"),
        "02026-03-2T08:00:00",
    ],
)
def test_every_spelling_of_a_moment_is_that_moment(value):
    assert parse_time(value, ZONE, NOW) == EIGHT


@pytest.mark.parametrize(
    "value",
    [1772409600123, 1772409600.123, 20260302080000123, "20260302080000.123", "2026-03-02 08:00:00:123"],
)
def test_milliseconds_are_kept(value):
    assert parse_time(value, ZONE, NOW) == EIGHT + timedelta(milliseconds=123)


def test_noon_and_midnight_on_a_twelve_hour_clock():
    assert parse_time("2026-03-02 12:00:00 AM", ZONE, NOW) == EIGHT - timedelta(hours=8)
    assert parse_time("2026-03-02 12:00:00 PM", ZONE, NOW) == EIGHT + timedelta(hours=4)


def test_a_time_with_no_zone_is_the_sites():
    assert parse_time("2026-03-02 01:00:00", ZoneInfo("Europe/Berlin"), NOW) == EIGHT


@pytest.mark.parametrize(
    "value", [0, 86400, "1970-01-01 08:00:05", "2000-01-01T00:00:12", 4102444800, 202603020800, 2026030208]
)
def test_a_clock_that_was_never_set_is_not_believed(value):
    assert cause(value) == "payload.clock_unset"


@pytest.mark.parametrize(
    "value",
    [
        True,
        [],
        "",
        "later",
        "2026-03-02",
        "2026-03-02+08:00",
        "03/02/2026 08:00",
        float("nan"),
        -5,
        "08:00:00",
    ],
)
def test_what_is_no_moment_is_refused(value):
    assert cause(value) == "payload.bad_time"


def test_the_hour_that_autumn_repeats_is_settled_by_its_arrival_or_not_at_all():
    berlin, second = ZoneInfo("Europe/Berlin"), datetime(2026, 10, 25, 1, 30, tzinfo=UTC)
    assert parse_time("2026-10-25 02:30:00", berlin, second + timedelta(seconds=2)) == second
    assert cause("2026-10-25 02:30:00", berlin) == "payload.summer_time"


@given(st.integers(1_262_304_000_000, 1_790_000_000_000))
def test_any_moment_comes_back_from_each_way_of_writing_it(milliseconds):
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(milliseconds=milliseconds)
    local = moment.astimezone(ZONE)
    for value in (milliseconds, milliseconds / 1000, moment.isoformat(), int(f"{local:%Y%m%d%H%M%S%f}"[:-3])):
        assert parse_time(value, ZONE, NOW) == moment


@settings(max_examples=300)
@given(st.text("0123456789-/.:+ TZPM年月日٣") | st.text() | st.integers() | st.floats())
def test_any_value_is_a_believable_time_or_a_refusal(value):
    try:
        assert 2010 <= parse_time(value, ZONE, NOW).year <= 2027
    except InputError as error:
        assert error.problems[0].place == "ts"
