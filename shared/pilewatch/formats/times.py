"""Times as senders write them."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from pilewatch.formats.validation import shown
from pilewatch.model.base import InputError, note

# Earlier than this is a clock that was never set; so is one further ahead than this.
EARLIEST = datetime(2010, 1, 1, tzinfo=UTC)
MOST_AHEAD = timedelta(days=366)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NUMBER = re.compile(r"\d{1,20}(\.\d{1,9})?")
_CALENDAR = re.compile(r"(20\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)\.?(\d{1,6})?")
_SLASHED = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)[ T](\d\d?):(.*)")


def parse_time(value: Any, zone: tzinfo, now: datetime, place: str = "ts") -> datetime:
    """ISO 8601, calendar digits, or an epoch in s, ms, µs or ns. With no zone it is the site's."""
    try:
        ts = _parse(value)
        ts = (ts if ts.tzinfo else ts.replace(tzinfo=zone)).astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError.at(place, note("payload.bad_time", got=shown(value))) from None
    if not EARLIEST <= ts <= now + MOST_AHEAD:
        raise InputError.at(place, note("payload.clock_unset", got=shown(value)))
    return ts


def _parse(value: Any) -> datetime:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError
    text = f"{value:.6f}" if isinstance(value, float) else str(value).strip()
    if _NUMBER.fullmatch(text):
        return _from_digits(text)
    if len(text) <= 10:
        raise ValueError  # A date alone would put a day's readings at one instant.
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        if not (match := _SLASHED.fullmatch(text)):
            raise
        return datetime.fromisoformat("{}-{:0>2}-{:0>2}T{:0>2}:{}".format(*match.groups()))


def _from_digits(text: str) -> datetime:
    whole, _, fraction = text.partition(".")
    if len(whole) in (14, 17) and (match := _CALENDAR.fullmatch(text if len(whole) == 14 else whole)):
        year, month, day, hour, minute, second = (int(part) for part in match.groups()[:6])
        micro = int((match[7] or "").ljust(6, "0"))
        return datetime(year, month, day, hour, minute, second, micro)  # noqa: DTZ001
    extra_digits = max(0, (len(whole) - 9) // 3 * 3)
    nanoseconds = int(whole + fraction.ljust(9, "0")) // 10**extra_digits
    return _EPOCH + timedelta(microseconds=nanoseconds // 1000)
