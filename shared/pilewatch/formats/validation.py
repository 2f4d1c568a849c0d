"""Pydantic's errors as problems that name their place in the user's own terms."""

import difflib
import json
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, TypeAdapter, ValidationError

from pilewatch.model.base import InputError, Invalid, Note, Problem, note

T = TypeVar("T")

_PLAIN = {
    "missing": "input.missing",
    "union_tag_not_found": "input.missing",
    "string_type": "input.not_text",
    "string_unicode": "input.control_character",
    "string_too_short": "input.empty",
    "string_pattern_mismatch": "input.topic_id",
    **dict.fromkeys(("float_type", "float_parsing", "finite_number"), "input.not_a_number_got"),
    **dict.fromkeys(("int_type", "int_parsing", "int_from_float"), "input.not_whole"),
    **dict.fromkeys(("bool_type", "bool_parsing"), "input.not_true_or_false"),
    **dict.fromkeys(("tuple_type", "list_type"), "input.not_a_list"),
    **dict.fromkeys(("model_type", "dict_type", "model_attributes_type"), "input.not_an_object"),
}
_LIMITS = {
    **{
        name: f"input.{name}"
        for name in ("greater_than", "greater_than_equal", "less_than", "less_than_equal")
    },
    "too_short": "input.too_short",
    "too_long": "input.too_long",
    "string_too_long": "input.text_too_long",
}


def shown(value: Any) -> str:
    """A user's value, short and printable, for a message."""
    text = json.dumps(value, ensure_ascii=False, default=str).encode("utf-8", "replace").decode()
    return text if len(text) <= 60 else text[:59] + "…"


def unquoted(name: Any) -> str:
    """A user's name for something, as `shown` but with no quotes, for a place."""
    return shown(name).strip('"')


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def validate(annotation: Any, data: Any, place: str = "") -> Any:
    """`data` as that type, or an InputError with every problem. Places are put after `place`."""
    try:
        return _adapter(annotation).validate_python(data)
    except ValidationError as error:
        raise InputError(*problems_of(error.errors(), annotation, data, place)) from None


def problems_of(errors: Sequence[Any], annotation: Any, data: Any, place: str = "") -> list[Problem]:
    # Pydantic also calls a list too short when its only items failed.
    failed_within = {error["loc"][:depth] for error in errors for depth in range(len(error["loc"]))}
    return [
        _problem(error, annotation, data, place)
        for error in errors
        if not (error["type"] == "too_short" and error["loc"] in failed_within)
    ]


def _problem(error: Mapping[str, Any], annotation: Any, data: Any, place: str) -> Problem:
    path, context = tuple(error["loc"]), error.get("ctx", {})
    if isinstance(invalid := context.get("error"), Invalid):
        return Problem(place=_place(place, data, (*path, *invalid.path)), reason=invalid.reason)
    if "discriminator" in context:
        path = (*path, context["discriminator"].strip("'"))
    return Problem(place=_place(place, data, path), reason=_reason(error, annotation))


def _reason(error: Mapping[str, Any], annotation: Any) -> Note:
    kind, context, got = error["type"], error.get("ctx", {}), shown(error.get("input"))
    if kind == "extra_forbidden":
        known = _keys_at(annotation, error["loc"][:-1])
        near = difflib.get_close_matches(str(error["loc"][-1]).lower(), known, n=1, cutoff=0.0)
        return note("input.unknown_key_near", near=near[0]) if near else note("input.unknown_key")
    if kind == "union_tag_invalid":
        return note("input.not_one_of", got=shown(context["tag"]), expected=context["expected_tags"])
    if kind in ("literal_error", "enum"):
        return note("input.not_one_of", got=got, expected=context["expected"])
    if kind in _LIMITS:
        limit = next(value for name, value in context.items() if name not in ("field_type", "actual_length"))
        return note(_LIMITS[kind], got=got, limit=float(limit))
    if kind in _PLAIN:
        return note(_PLAIN[kind], got=got) if kind != "missing" else note("input.missing")
    return note("input.other", message=error["msg"])


def _place(place: str, data: Any, path: Sequence[str | int]) -> str:
    """`piles[P2].elements[E1].depth_m`: an item goes by its id, or else by its number from 1."""
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list | tuple) and step < len(data) else None
            place += f"[{item_name(data, step)}]"
        elif isinstance(data, dict) and step not in data and step in (data.get("kind"), data.get("type")):
            continue  # The branch of a union that pydantic took.
        else:
            data = data.get(step) if isinstance(data, dict) else None
            place += ("." if place else "") + unquoted(step)
    return place


def item_name(item: Any, index: int) -> str:
    name = item.get("id") if isinstance(item, dict) else None
    return unquoted(name) if isinstance(name, str | int) and name != "" else str(index + 1)


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _keys_at(annotation: Any, path: Sequence[str | int]) -> list[str]:
    models = list(_models(annotation))
    for step in (step for step in path if isinstance(step, str)):
        fields = [model.model_fields[step].annotation for model in models if step in model.model_fields]
        tagged = [
            model
            for model in models
            if any(step in get_args(field.annotation) for field in model.model_fields.values())
        ]
        models = [model for field in fields for model in _models(field)] or tagged
    return [field.alias or name for model in models for name, field in model.model_fields.items()]
