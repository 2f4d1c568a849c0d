import pytest

from pilewatch.model.base import note
from pilewatch.model.finding import SHALL, Check
from pilewatch.workflow.alerts import ALERT_TRANSITIONS, Alert, AlertAction, AlertState, alerting, reconcile
from pilewatch.workflow.transitions import IllegalTransition

PRESSURE = Check(rule="first_pressure_low", clause="c", severity=SHALL, unit="MPa", opens_case=True)
HARDNESS = PRESSURE.model_copy(update={"rule": "hardness_low"})
SPEED = Check(rule="withdrawal_too_fast", clause="c", severity=SHALL, unit="m/min")


def pressure(mpa, element="E1", **more):
    return PRESSURE.minimum(mpa, 25, 2, element=element, **more)


def speed(top, bottom, value=2.4):
    return SPEED.maximum(value, 1.8, from_depth_m=top, to_depth_m=bottom)


def changes(stored, findings, **more):
    alerts = [Alert(n, AlertState(state), finding) for n, (state, finding) in enumerate(stored, 1)]
    return [
        (c.alert and c.alert.id, c.action, c.state, c.revision) for c in reconcile(alerts, findings, **more)
    ]


@pytest.mark.parametrize("state", AlertState)
@pytest.mark.parametrize(
    ("action", "target"),
    [("acknowledge", "acknowledged"), ("resolve", "resolved"), ("withdraw", "withdrawn")],
)
def test_only_a_standing_alert_can_be_acted_on_but_any_can_be_raised(state, action, target):
    assert ALERT_TRANSITIONS.after(state, AlertAction.RAISE) == "open"
    if state in ("open", "acknowledged"):
        assert ALERT_TRANSITIONS.after(state, AlertAction(action)) == target
    else:
        with pytest.raises(IllegalTransition):
            ALERT_TRANSITIONS.after(state, AlertAction(action))


def test_passes_and_pending_checks_raise_nothing_and_a_notice_does():
    assert changes([], [pressure(25), PRESSURE.pending(element="E2")]) == []
    assert changes([], [pressure(24)]) == [(None, "raise", "open", None)]


def test_a_place_has_one_alert_a_rule_and_the_worst_finding_is_kept():
    assert alerting([pressure(20), pressure(17), pressure(24)]) == [pressure(17)]


def test_all_that_cannot_be_judged_at_one_place_is_one_alert():
    why = note("missing.strokes")
    unjudged = [
        check.cannot_judge(why, element=name) for check in (PRESSURE, HARDNESS) for name in ("E1", "E2")
    ]
    found = [(f.rule, f.element, len(f.detail.values["items"])) for f in alerting(unjudged)]
    assert found == [("cannot_judge", "E1", 2), ("cannot_judge", "E2", 2)]


def test_a_good_reading_elsewhere_changes_nothing():
    assert changes([("acknowledged", pressure(17))], [pressure(17), pressure(27, "E2")]) == []


def test_worsening_raises_an_acknowledged_alert_again_and_easing_does_not():
    assert changes([("acknowledged", pressure(17))], [pressure(16)]) == [(1, "raise", "open", None)]
    assert changes([("acknowledged", pressure(24))], [pressure(22)]) == [(1, "raise", "open", None)]
    assert changes([("acknowledged", speed(10, 12))], [speed(10, 12, 3)]) == [(1, "raise", "open", None)]
    assert changes([("acknowledged", pressure(17))], [pressure(18)]) == [(1, None, "acknowledged", None)]


def test_late_data_withdraws_an_alert_and_work_or_a_revision_resolves_it():
    stored = [("open", pressure(17))]
    assert changes(stored, [pressure(27)]) == [(1, "withdraw", "withdrawn", None)]
    assert changes(stored, [pressure(27, mended=True)]) == [(1, "resolve", "resolved", None)]
    assert changes(stored, [], new_revision=3) == [(1, "resolve", "resolved", 3)]


@pytest.mark.parametrize("state", ["withdrawn", "resolved"])
def test_a_failure_that_returns_raises_its_old_alert(state):
    assert changes([(state, pressure(17))], [pressure(17)]) == [(1, "raise", "open", None)]
    assert changes([(state, pressure(17))], []) == []


def test_a_decided_failure_stands_until_its_case_closes_and_then_stays_resolved():
    weak = [pressure(17)]
    assert changes([("open", *weak)], weak, decided=weak, new_revision=2) == []
    assert changes([("open", *weak)], weak, decided=weak, closing_revision=2) == [
        (1, "resolve", "resolved", 2)
    ]
    assert changes([("resolved", *weak)], weak, decided=weak) == []


def test_a_growing_stretch_keeps_its_alert_and_two_that_meet_become_one():
    assert changes([("open", speed(12, 13))], [speed(10, 13)]) == [(1, None, "open", None)]
    assert changes([("open", speed(12, 13))], [speed(12, 13), speed(5, 6)]) == [(None, "raise", "open", None)]
    merged = changes([("open", speed(12, 13)), ("open", speed(9, 10))], [speed(9, 13)])
    assert merged == [(1, None, "open", None), (2, "withdraw", "withdrawn", None)]
