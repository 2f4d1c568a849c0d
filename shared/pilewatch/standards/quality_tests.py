"""The verdicts of integrity, core, cube and other tests, as their reports give them."""

from collections.abc import Iterable

from pilewatch.model.base import note
from pilewatch.model.finding import SHALL, Check, Finding
from pilewatch.model.inspection import Method, QualityTest

_BADNESS = {"pass": 0, "inconclusive": 1, "fail": 2}


def standing_tests(tests: Iterable[QualityTest]) -> dict[Method, QualityTest]:
    """For each method, the worst of its samples, each as it was last reported."""
    in_order = sorted(tests, key=lambda test: (test.ts, _BADNESS[test.result]))
    latest = {(test.method, test.sample): test for test in in_order}
    return {test.method: test for test in sorted(latest.values(), key=lambda t: (_BADNESS[t.result], t.ts))}


def reported_findings(tests: Iterable[QualityTest]) -> list[Finding]:
    findings = []
    for method, test in sorted(standing_tests(tests).items()):
        check = Check(rule=f"{method}_test", clause="PileWatch", severity=SHALL)
        if test.result == "inconclusive":
            findings.append(check.cannot_judge(note("test.inconclusive"), measured_at=test.ts))
        else:
            passed = test.result == "pass"
            detail = note("test.class", grade=test.integrity_class) if test.integrity_class else None
            findings.append(check.holds(passed, measured_at=test.ts, detail=detail, mended=passed))
    return findings
