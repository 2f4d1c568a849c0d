"""JSON or YAML text into plain values."""

import json
from typing import Any

import yaml

from pilewatch.formats.decoding import decode
from pilewatch.model.base import InputError, note

MOST_YAML_VALUES = 5_000_000


def parse_document(data: bytes) -> Any:
    """JSON if it starts like JSON, otherwise YAML. A key given twice is an error in both."""
    text = decode(data).strip("\0\x1a")
    if not text.strip():
        raise InputError.at("", note("input.empty_file"))
    try:
        return _json(text) if text.lstrip()[0] in "{[" else _yaml(text)
    except RecursionError:
        raise InputError.at("", note("input.too_deep")) from None


def _unique(pairs: list[tuple[Any, Any]], place: str = "") -> dict[Any, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        keys = [key for key, _ in pairs]
        name = next(key for index, key in enumerate(keys) if key in keys[:index])
        place = place or (f"id {found['id']}" if "id" in found else "")
        raise InputError.at(place, note("input.repeated_key", name=str(name)))
    return found


def _json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        reason = note("input.syntax", format="JSON", message=error.msg)
        raise InputError.at(f"line {error.lineno}, column {error.colno}", reason) from None
    except ValueError as error:
        raise InputError.at("", note("input.syntax", format="JSON", message=str(error))) from None


def _yaml(text: str) -> Any:
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        reason = note("input.syntax", format="YAML", message=str(getattr(error, "problem", error)))
        raise InputError.at(
            f"line {mark.line + 1}, column {mark.column + 1}" if mark else "", reason
        ) from None
    return _Values().of(root)


class _Values:
    """YAML's nodes with every scalar left as text, so that the pile `010` is not 8 and `NO` is not false."""

    def __init__(self) -> None:
        self.count = 0

    def of(self, node: yaml.Node | None) -> Any:
        self.count += 1
        if self.count > MOST_YAML_VALUES:
            raise InputError.at("", note("input.yaml_too_large", most=MOST_YAML_VALUES))
        if node is None or node.tag.endswith(":null"):
            return None
        if isinstance(node, yaml.SequenceNode):
            return [self.of(item) for item in node.value]
        if not isinstance(node, yaml.MappingNode):
            return node.value
        merged: dict[str, Any] = {}
        own = []
        for key, value in node.value:
            if key.tag.endswith(":merge"):
                sources = self.of(value)
                for source in reversed(sources) if isinstance(sources, list) else [sources]:
                    merged |= source if isinstance(source, dict) else {"<<": source}
            else:
                own.append((str(self.of(key)), self.of(value)))
        return merged | _unique(own, f"line {node.start_mark.line + 1}")
