"""Findings, measures and problems as sentences."""

from typing import Any

from pilewatch.model.base import InputError, Note
from pilewatch.model.finding import Finding
from pilewatch.model.proposal import Measure
from pilewatch.text.catalogue import Translator, number


def quantity(value: float | None, unit: str | None) -> str:
    if value is None:
        return "—"
    return number(value) + ("" if not unit else unit if unit == "°" else f" {unit}")


def place(say: Translator, finding: Finding) -> str:
    if finding.element is not None:
        return finding.element
    if finding.from_depth_m is not None:
        return say("finding.stretch", top=finding.from_depth_m, bottom=finding.to_depth_m)
    return ""


def outcome(say: Translator, finding: Finding) -> str:
    """What was measured against what, and any detail. The rule's title is `rule.<name>`."""
    parts = []
    measured, limit = (quantity(value, finding.unit) for value in (finding.measured, finding.limit))
    bound = "maximum" if finding.limit_is_maximum else "minimum"
    if finding.measured is not None and finding.limit is not None:
        parts.append(say(f"finding.against_{bound}", measured=measured, limit=limit))
    elif finding.measured is not None:
        parts.append(measured)
    elif finding.limit is not None:
        parts.append(say(f"finding.{bound}", limit=limit))
    if finding.tolerance and finding.severity:
        parts.append(say("finding.tolerance", tolerance=quantity(finding.tolerance, finding.unit)))
    if finding.detail:
        parts.append(say(finding.detail))
    return say("clause.separator").join(parts)


def describe(say: Translator, finding: Finding) -> str:
    title, text = say(f"rule.{finding.rule}"), outcome(say, finding)
    return say("finding.sentence", rule=title, outcome=text) if text else title


def measure(say: Translator, change: Measure) -> str:
    return say(f"measure.{change.kind}", **change.model_dump())


def problems(say: Translator, error: InputError) -> list[str]:
    return [f"{p.place}: {say(p.reason)}" if p.place else say(p.reason) for p in error.problems]


def with_text(say: Translator, data: Any) -> Any:
    """A model's JSON form, with a `text` beside each note's key and values."""
    if isinstance(data, list):
        return [with_text(say, item) for item in data]
    if not isinstance(data, dict):
        return data
    if data.keys() == {"key", "values"}:
        return {**data, "text": say(Note.model_validate(data))}
    return {name: with_text(say, value) for name, value in data.items()}
