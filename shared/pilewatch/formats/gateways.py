"""The payloads of EMQ Neuron, ThingsBoard and USR gateways, each as one flat reading."""

from typing import Any

from pilewatch.formats.channels import UNITS, VOID, number
from pilewatch.formats.profile import Profile
from pilewatch.formats.validation import shown, unquoted
from pilewatch.model.base import InputError, note

# A payload with none of these keys is in our own form.
MARKS = frozenset({"values", "errors", "tags", "params", "rw_prot"})
_TIMES = ("ts", "timestamp", "time")


def one_device(document: dict[str, Any]) -> list[Any] | None:
    """ThingsBoard's gateway form, {"device": [{"ts", "values"}, ...]}, with a single device."""
    items = next(iter(document.values())) if len(document) == 1 else None
    if isinstance(items, list) and items and all(isinstance(i, dict) and "values" in i for i in items):
        return items
    return None


def flattened(item: dict[str, Any], profile: Profile | None) -> dict[str, Any]:
    """Points by name, with the void ones set apart. A payload in none of these forms comes back as it is."""
    usr = item.get("params", item.get("rw_prot"))
    if isinstance(usr, dict) and isinstance(usr.get("r_data"), list):
        values, void = _points(usr["r_data"], "err")
        _require_scales(values, profile)
    elif isinstance(item.get("values"), dict) or (isinstance(item.get("errors"), dict) and "node" in item):
        void = item["errors"] if isinstance(item.get("errors"), dict) else {}
        values = item["values"] if isinstance(item.get("values"), dict) else {}
    elif isinstance(item.get("tags"), list) and any(isinstance(point, dict) for point in item["tags"]):
        values, void = _points(item["tags"], "error")
    else:
        return item
    # What names the pile may stand beside the points. The gateway's own ids and counters are no channels.
    flat: dict[str, Any] = {
        name: item[name] for name in ("kind", "pile", "element", "stroke") if name in item
    }
    if profile:
        flat |= {name: value for name, value in item.items() if name not in _TIMES and profile.tag(name)}
    flat |= {name: value for name, value in values.items() if name not in void}
    time = next((o[n] for o in (item, usr) if isinstance(o, dict) for n in _TIMES if n in o), None)
    if time is not None and not (profile and any(_is_time(profile, name) for name in flat)):
        flat.setdefault("ts", time)
    return flat | {VOID: void} if void else flat


def _is_time(profile: Profile, name: str) -> bool:
    return (tag := profile.tag(name)) is not None and tag.channel == "ts"


def _points(points: list[Any], error_key: str) -> tuple[dict[str, Any], dict[str, Any]]:
    values: dict[str, Any] = {}
    void = {}
    for point in points:
        if not isinstance(point, dict) or not isinstance(name := point.get("name"), str):
            raise InputError.at("", note("payload.unnamed_point", got=shown(point)))
        code = point.get(error_key)
        if code is not None and number(code) != 0:
            void[name] = code
        elif values.setdefault(name, value := point.get("value")) is not value and values[name] != value:
            raise InputError.at(unquoted(name), note("payload.two_values"))
    return values, void


def _require_scales(values: dict[str, Any], profile: Profile | None) -> None:
    """USR gateways often send a register's count: "95" may be 9.5 MPa, and as 95 would pass any minimum."""
    for name, value in values.items():
        if (
            UNITS.get(name.strip().lower())
            and number(value)
            and "." not in str(value)
            and not (profile and profile.tag(name))
        ):
            raise InputError.at(name, note("payload.unscaled", got=shown(value)))
