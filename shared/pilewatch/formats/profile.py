"""A rig's profile: how its own tags, units, text and clock become our readings."""

from bisect import bisect_left
from difflib import get_close_matches
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from pilewatch.formats.channels import NAMED, RANGES, UNITS, VOID, number
from pilewatch.formats.tables.cells import fold
from pilewatch.formats.tables.units import convert, convertible, unit_named
from pilewatch.formats.validation import shown, unquoted
from pilewatch.model.base import Frozen, Id, InputError, Invalid, NotBool, Number, note
from pilewatch.model.site import TimeZone

MOST_TAGS = 1000
MOST_LEVELS = 32


def _known_unit(text: str) -> str:
    if (unit := unit_named(text)) is None:
        raise Invalid(note("profile.unknown_unit", got=shown(text)))
    return unit


def _one_topic(topic: str) -> str:
    if topic.startswith(("$", "pilewatch/")) or topic == "pilewatch":
        raise Invalid(note("profile.reserved_topic"))
    # Brokers put a client's id in place of %c, and its login in place of %u.
    if any(mark in topic for mark in "+#%") or not topic.isprintable():
        raise Invalid(note("profile.wild_topic"))
    # A broker drops a client that subscribes to a topic of very many levels, and that would be ingest.
    if topic.count("/") >= MOST_LEVELS:
        raise Invalid(note("profile.deep_topic", most=MOST_LEVELS))
    return topic


Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class Tag(Frozen):
    """The value is sign × (raw × scale + offset), in `unit`. A calibration comes before the sign."""

    channel: Id | None = Field(description="A reading's field, or a name of your own. null ignores the tag")
    unit: Annotated[str, AfterValidator(_known_unit)] | None = Field(
        None, description="Default: the channel's"
    )
    scale: Number = 1.0
    offset: Number = 0.0
    sign: Annotated[Literal[1, -1], NotBool] = 1
    calibration: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2, max_length=100)] | None = (
        Field(None, description="Pairs of a value in `unit` and the channel's value, both rising")
    )
    prefix: Id | None = Field(None, description="Put before a pile's or an element's number")

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        # A slip in a name would leave the channel unjudged, with no sign of it.
        if self.channel and self.channel not in RANGES:
            for near in get_close_matches(self.channel.lower(), RANGES, n=1, cutoff=0.9):
                raise Invalid(note("profile.near_channel", near=near), "channel")
        if self.scale == 0:
            raise Invalid(note("profile.zero_scale"), "scale")
        if self.prefix and self.channel not in ("pile", "element"):
            raise Invalid(note("profile.prefix"), "prefix")
        if self.channel in NAMED and (self.unit or self.calibration or (self.scale, self.offset) != (1, 0)):
            raise Invalid(note("profile.not_numeric", channel=self.channel), "channel")
        if self.calibration:
            if any(a[0] >= b[0] or a[1] >= b[1] for a, b in pairwise(self.calibration)):
                raise Invalid(note("profile.calibration_order"), "calibration")
        elif self.unit and self.channel in RANGES and not convertible(self.unit, UNITS[self.channel]):
            raise Invalid(note("profile.needs_calibration", unit=self.unit, channel=self.channel), "unit")
        return self

    def value(self, raw: float, stated: str | None = None) -> float:
        """`stated` is the unit that a log's header gave. It replaces the tag's unit, scale and offset."""
        value, unit = (raw, stated) if stated else (raw * self.scale + self.offset, self.unit)
        if self.calibration:
            if stated and not self.unit:
                raise Invalid(note("profile.calibration_unit", unit=stated))
            value = _calibrated(self.calibration, convert(value, stated, self.unit) if stated else value)
        elif unit and self.channel in RANGES:
            value = convert(value, unit, UNITS[self.channel])
        # 215 × 0.1 must be the 21.5 that another gateway would send, not a binary neighbour of it.
        return float(f"{self.sign * value:.13g}")


def _calibrated(points: tuple[tuple[float, float], ...], given: float) -> float:
    """Straight between points. Below the first the line runs on down to nothing; above the last, no value
    is known, and a guess could pass a minimum."""
    if given > points[-1][0] + 1e-9:
        raise Invalid(note("profile.beyond_calibration", got=given, most=points[-1][0]))
    index = min(max(bisect_left(points, given, key=lambda point: point[0]), 1), len(points) - 1)
    (x0, y0), (x1, y1) = points[index - 1 : index + 1]
    return max(y0 + (given - x0) * (y1 - y0) / (x1 - x0), min(0.0, points[0][1]))


class Profile(Frozen):
    tags: dict[Line, Tag] = Field({}, max_length=MOST_TAGS, description="By the rig's own name for each")
    encoding: Literal["auto", "utf-8", "gb18030", "gbk"] = Field(
        "auto", description="UTF-16 is always recognised"
    )
    time_zone: TimeZone | None = Field(None, description="Of times with no zone. Default: the site's")
    clock_offset_s: Annotated[float, Field(ge=-4e9, le=4e9), NotBool] = Field(
        0.0, description="Added to each time that the rig gives"
    )
    unset_clock: Literal["reject", "arrival"] = Field(
        "reject", description="With `arrival`, a time that cannot be believed counts as no time"
    )
    heartbeat: Line | None = Field(None, description="Text that the gateway sends alone or before a payload")
    topic: Annotated[Line, AfterValidator(_one_topic)] | None = Field(
        None, description="The MQTT topic that the gateway is fixed to"
    )

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if not all(name.isprintable() for name in (*self.tags, self.heartbeat or "")):
            raise Invalid(note("input.control_character"))
        if len(self._folded) < len(self.tags):
            raise Invalid(note("profile.repeated_tag"), "tags")
        return self

    @cached_property
    def _folded(self) -> dict[str, Tag]:
        return {name.casefold(): tag for name, tag in self.tags.items()}

    @cached_property
    def _stems(self) -> dict[str, Tag]:
        return {fold(name): tag for name, tag in self.tags.items()}

    def tag(self, name: str) -> Tag | None:
        return self._folded.get(name.strip().casefold())

    def for_logs(self) -> "Profile":
        """A log's times are its own, not those of the gateway's clock."""
        return Profile(tags=self.tags, time_zone=self.time_zone)

    def match(self, name: str) -> tuple[Tag | None, str | None]:
        """`tq_bar`, from a log's `TQ (bar)`, is the tag TQ with its unit stated."""
        if (tag := self.tag(name)) or name in RANGES:
            return tag, None
        stem, _, suffix = name.rpartition("_")
        if not stem or not (tag := self._stems.get(fold(stem))) or not (unit := unit_named(suffix)):
            return None, None
        wanted = (tag.unit or unit) if tag.calibration else UNITS.get(tag.channel or "", unit)
        return (tag, unit) if convertible(unit, wanted) else (None, None)

    def apply(self, item: dict[str, Any]) -> dict[str, Any]:
        """One reading under our names and in our units. A tag that the profile does not know stays."""
        mapped: dict[str, Any] = {}
        for name, value in item.items():
            tag, stated = self.match(name)
            channel = name if tag is None else tag.channel
            if channel is None or value is None:
                continue
            if tag is not None:
                value = _through(tag, name, value, stated)
            if channel in mapped and mapped[channel] != value:
                raise InputError.at(unquoted(name), note("profile.two_values", channel=channel))
            mapped[channel] = value
        if isinstance(void := item.get(VOID), dict):
            known = {name: tag.channel if (tag := self.tag(name)) else name for name in void}
            mapped[VOID] = {channel: void[name] for name, channel in known.items() if channel} or None
        return mapped


def _through(tag: Tag, name: str, value: Any, stated: str | None) -> Any:
    if tag.channel in NAMED:
        if type(value) is float and value.is_integer() and tag.channel != "ts":
            value = int(value)
        return f"{tag.prefix}{value}" if tag.prefix and type(value) in (str, int) and value != "" else value
    if (raw := number(value)) is None:
        if tag.channel in RANGES:
            raise InputError.at(unquoted(name), note("input.not_a_number_got", got=shown(value)))
        return value
    try:
        return tag.value(raw, stated)
    except Invalid as invalid:
        raise InputError.at(unquoted(name), invalid.reason) from None
