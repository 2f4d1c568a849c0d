"""JSON or YAML text into plain values."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import yaml

from pilewatch.formats.decoding import decode
from pilewatch.model.base import InputError, note

MOST_YAML_VALUES = 20_000_000
MOST_DEPTH = 64

_FENCED = re.compile(r"\s*```\w*[ \t]*(?=[\r\n])(.*)```\s*", re.DOTALL)
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")
_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_YAML_NULLS = ("", "~", "null", "Null", "NULL")


def parse_document(data: bytes) -> Any:
    """JSON if it starts like JSON, otherwise YAML. A key given twice is an error in both."""
    return parse_text(decode(data, western=True))


def unwrapped(text: str) -> str:
    """Less the padding of old tools, and the code fence of a chat. Lines keep their numbers."""
    text = text.strip("\0\x1a")
    return fenced[1] if (fenced := _FENCED.fullmatch(text)) else text


def parse_text(text: str) -> Any:
    text = unwrapped(text)
    if not text.strip():
        raise InputError.at("", note("input.empty_file"))
    return _json(text) if text.lstrip().startswith(("{", "[", "//", "/*")) else _yaml(text)


def _unique(pairs: list[tuple[Any, Any]], place: str = "") -> dict[Any, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        name = Counter(key for key, _ in pairs).most_common(1)[0][0]
        if not place and isinstance(found.get("id"), str | int):
            place = f"id {_printable(str(found['id']))}"
        raise InputError.at(place, note("input.repeated_key", name=_printable(str(name))))
    return found


def _printable(text: str) -> str:
    return text[:100].encode("utf-8", "replace").decode()


def _json(text: str) -> Any:
    try:
        value = json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        reason = note("input.syntax", format="JSON", message=error.msg)
        raise InputError.at(f"line {error.lineno}, column {error.colno}", reason) from None
    except ValueError as error:
        raise InputError.at("", note("input.syntax", format="JSON", message=str(error))) from None
    except RecursionError:
        raise InputError.at("", note("input.too_deep")) from None
    level = [value]
    for _ in range(MOST_DEPTH + 1):
        inner = (
            item.values() if type(item) is dict else item for item in level if type(item) in (dict, list)
        )
        level = [item for items in inner for item in items if type(item) in (dict, list)]
    if level:
        raise InputError.at("", note("input.too_deep"))
    if _SURROGATE.search(text):
        try:
            json.dumps(value, ensure_ascii=False).encode()
        except UnicodeEncodeError:
            raise InputError.at("", note("input.control_character")) from None
    return value


def _yaml(text: str) -> Any:
    try:
        events = yaml.parse(text, Loader=_YAML_LOADER)
        values = _Values(events)
        documents = [values.of(next(events)) for e in events if isinstance(e, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        reason = note("input.syntax", format="YAML", message=str(getattr(error, "problem", error)))
        raise InputError.at(
            f"line {mark.line + 1}, column {mark.column + 1}" if mark else "", reason
        ) from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise InputError.at("", note("input.several_documents" if documents else "input.empty_file"))
    return documents[0]


class _Values:
    """YAML with every scalar left as text, so that the pile `010` is not 8 and `NO` is not false.

    An alias shares its anchor's value and counts as all that it holds, so a file that would expand to
    something huge is refused without being expanded.
    """

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.count = 0
        self.anchors: dict[str, tuple[Any, int]] = {}

    def of(self, event: Any, depth: int = 0) -> Any:
        before = self.count
        self.count += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _YAML_NULLS else event.value
        elif isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        elif depth > MOST_DEPTH:
            raise InputError.at(_line(event), note("input.too_deep"))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.of(item, depth + 1) for item in self._items()]
        else:
            value = self._mapping(event, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise InputError.at(_line(event), note("input.unknown_alias", name=event.anchor))
        value, size = self.anchors[event.anchor]
        self.count += size
        if self.count > MOST_YAML_VALUES:
            raise InputError.at("", note("input.yaml_too_large", most=MOST_YAML_VALUES))
        return value

    def _mapping(self, start: Any, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own = []
        for event in self._items():
            key, value = self.of(event, depth), self.of(next(self.events), depth)
            if isinstance(key, dict | list):
                raise InputError.at(_line(event), note("input.not_text"))
            if key == "<<":
                for source in reversed(value) if isinstance(value, list) else [value]:
                    merged |= source if isinstance(source, dict) else {"<<": source}
            else:
                own.append((str(key), value))
        return merged | _unique(own, _line(start))


def _line(event: Any) -> str:
    return f"line {event.start_mark.line + 1}"
