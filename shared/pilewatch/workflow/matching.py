"""When two findings are the same fact, and when one is worse."""

from pilewatch.model.base import at_least
from pilewatch.model.finding import Finding


def place_of(finding: Finding) -> str:
    """Where on the pile: an element, a stretch, or "" for the whole."""
    if finding.element is not None:
        return f"element:{finding.element}"
    if finding.from_depth_m is not None:
        return f"stretch:{finding.from_depth_m:g}:{finding.to_depth_m or 0:g}"
    return ""


def stretch_of(finding: Finding) -> tuple[float, float] | None:
    if finding.element is not None or finding.from_depth_m is None or finding.to_depth_m is None:
        return None
    return min(finding.from_depth_m, finding.to_depth_m), max(finding.from_depth_m, finding.to_depth_m)


def same_fact(one: Finding, other: Finding) -> bool:
    """One rule at one place. A stretch grows as samples come, so stretches that overlap are one."""
    if one.rule != other.rule:
        return False
    a, b = stretch_of(one), stretch_of(other)
    if a and b:
        return a[0] <= b[1] and b[0] <= a[1]
    return place_of(one) == place_of(other)


def is_worse(now: Finding, before: Finding) -> bool:
    if now.severity and before.severity and now.severity != before.severity:
        return now.severity.rank > before.severity.rank
    if now.measured is None or before.measured is None or now.unit != before.unit:
        return now.unit != before.unit
    if now.limit_is_maximum:
        return not at_least(before.measured, now.measured)
    return not at_least(now.measured, before.measured)
