"""Telemetry payloads into readings. Nothing here raises: what cannot be read comes back as a reject."""

import json
import math
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from typing import Any, cast, get_args

from pilewatch.formats.decoding import decode
from pilewatch.formats.times import parse_time
from pilewatch.formats.validation import shown
from pilewatch.model.base import InputError, Problem, note
from pilewatch.model.reading import Kind, Reading

# What a working sensor can show. A value outside is a wrong unit or scale, and must never pass a minimum.
RANGES = {
    "depth_m": (-50.0, 300.0),
    "pressure_mpa": (-2.0, 100.0),
    "lift_m": (-5.0, 5.0),
    "angle_deg": (-1e6, 1e6),
    "torque_knm": (-2000.0, 2000.0),
    "crowd_kn": (-10_000.0, 10_000.0),
    "rpm": (-1000.0, 1000.0),
    "concrete_m3": (-1.0, 5000.0),
    "diameter_m": (0.0, 10.0),
    "slurry_drop_m": (-50.0, 50.0),
    "fill_height_m": (0.0, 50.0),
    "lift_height_m": (0.0, 20.0),
    "offset_m": (-5.0, 20.0),
    "ten_blow_set_cm": (0.0, 1000.0),
    "blows": (0.0, 1e6),
    "round": (1.0, 100.0),
    "revision": (1.0, 2e9),
    "stroke": (1.0, 1000.0),
}
_WHOLE = frozenset({"stroke", "round", "revision"})
_REQUIRED = {
    "stroke": ("stroke", "pressure_mpa"),
    "ramming": ("round", "fill_height_m", "lift_height_m", "offset_m"),
    "order_ack": ("revision",),
}
_NAMED = frozenset({"ts", "kind", "pile", "element"})
_KINDS = get_args(Kind)


@dataclass(frozen=True, slots=True)
class Reject:
    raw: bytes
    problem: Problem


@dataclass(slots=True)
class Parsed:
    readings: list[Reading] = field(default_factory=list)
    rejects: list[Reject] = field(default_factory=list)
    # The batch's id, if the rig asked for a receipt.
    receipt: str | int | None = None


def parse_payload(payload: bytes, rig: str, zone: tzinfo, arrived: datetime) -> Parsed:
    parsed = Parsed()
    try:
        document = _document(payload)
        items = document
        if isinstance(document, dict):
            items = document.get("readings", [document])
            if "readings" in document and type(document.get("id")) in (str, int):
                parsed.receipt = document["id"]
        if not isinstance(items, list):
            raise InputError.at("", note("payload.shape"))
    except InputError as error:
        parsed.rejects.append(Reject(payload, error.problems[0]))
        return parsed
    for item in items:
        try:
            parsed.readings.append(parse_reading(item, rig, zone, arrived))
        except InputError as error:
            raw = payload if item is document else json.dumps(item).encode()
            parsed.rejects.append(Reject(raw, error.problems[0]))
    return parsed


def _document(payload: bytes) -> Any:
    text = payload.decode() if payload.isascii() and b"\0" not in payload else decode(_unpadded(payload))
    try:
        return json.loads(text.strip("\0"))
    except RecursionError:
        raise InputError.at("", note("input.too_deep")) from None
    except ValueError as error:
        raise InputError.at("", note("payload.not_json", message=str(error)[:200])) from None


def _unpadded(payload: bytes) -> bytes:
    """Gateways pad with NUL. In UTF-16 the NULs are also in between, and belong to the text."""
    inner = payload.strip(b"\0")
    return payload if b"\0" in inner else inner


def parse_reading(item: Any, rig: str, zone: tzinfo, arrived: datetime) -> Reading:
    if not isinstance(item, dict):
        raise InputError.at("", note("payload.shape"))
    kind = item.get("kind") or "sample"
    if kind not in _KINDS:
        raise InputError.at("kind", note("input.not_one_of", got=shown(kind), expected=", ".join(_KINDS)))
    values: dict[str, float] = {}
    extra = {}
    for name, value in item.items():
        if name in _NAMED or value is None:
            continue
        if name in RANGES:
            values[name] = _channel(name, value)
        elif (number := _number(value)) is not None and name.isprintable() and len(name) <= 100:
            values[name] = number
        else:
            extra[name] = value
    for name in _REQUIRED.get(kind, ()):
        if name not in values:
            raise InputError.at(name, note("input.missing"))
    stroke = values.pop("stroke", None)
    element = _name(item, "element")
    if kind == "sample" and not values:
        raise InputError.at("", note("payload.no_channel"))
    if kind == "element_done" and element is None and "depth_m" not in values:
        raise InputError.at("element", note("payload.needs_place"))
    ts = item.get("ts")
    return Reading(
        ts=arrived if ts is None else parse_time(ts, zone, arrived),
        kind=cast(Kind, kind),
        pile=_name(item, "pile"),
        element=element,
        stroke=None if stroke is None else int(stroke),
        values=values,
        rig=rig,
        ts_assumed=ts is None,
        extra=json.dumps(extra, sort_keys=True) if extra else None,
    )


def _number(value: Any) -> float | None:
    if type(value) not in (float, int, str) or (type(value) is str and "_" in value):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    # Adding zero turns -0.0 into 0.0, so that the two are one reading.
    return number + 0.0 if math.isfinite(number) and abs(number) < 1e18 else None


def _channel(name: str, value: Any) -> float:
    number = _number(value)
    if number is None:
        raise InputError.at(name, note("input.not_a_number_got", got=shown(value)))
    low, high = RANGES[name]
    if not low <= number <= high:
        raise InputError.at(name, note("payload.out_of_range", got=number, low=low, high=high))
    if name in _WHOLE and not number.is_integer():
        raise InputError.at(name, note("input.not_whole", got=shown(value)))
    return number


def _name(item: dict[str, Any], key: str) -> str | None:
    value = item.get(key)
    if value is None:
        return None
    if type(value) not in (str, int):
        raise InputError.at(key, note("input.not_text"))
    text = " ".join(str(value).strip("\0").split())
    if len(text) > 100:
        raise InputError.at(key, note("input.text_too_long", limit=100))
    if not text.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") for c in text):
        raise InputError.at(key, note("input.control_character"))
    return text or None
