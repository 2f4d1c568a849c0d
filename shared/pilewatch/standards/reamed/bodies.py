"""The live checks of one body (tables 6.2.1 and 6.2.2), from the rig's log and from surveys."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from pilewatch.model.base import Note, at_least, note
from pilewatch.model.evidence import Instruction, Progress
from pilewatch.model.finding import SHALL, SHOULD, Check, Finding, Verdict, failures_among
from pilewatch.model.inspection import CavitySurvey, Defect
from pilewatch.standards.reamed.pile import Bored, Cavity, clause
from pilewatch.standards.reamed.profiles import Size
from pilewatch.standards.reamed.reaming import DIAMETER_TOLERANCE_M, Reaming, opening_m
from pilewatch.standards.reamed.record import Record, after


def trigger(rule: str, number: str, unit: str | None = None, *, required: bool = False) -> Check:
    return Check(
        rule=rule, clause=clause(number), severity=SHALL, unit=unit, opens_case=True, required=required
    )


DIAMETER = trigger("cavity_diameter_low", "6.2.1-7, 6.2.2-5", "m", required=True)
OVERSIZE = Check(rule="cavity_diameter_high", clause=clause("6.2.2-5"), severity=SHOULD, unit="m")
DEPTH = trigger("element_depth_off", "6.2.1-6", "m", required=True)
STRAIGHT = trigger("straight_height_low", "6.2.1-8", "m")
HEIGHT = trigger("cavity_height_low", "6.1.2-3", "m")
COLLAPSE = trigger("hole_collapsed", "6.1.2-5")
SURVEYED = Check(rule="body_surveyed", clause=clause("6.1.2"), severity=SHALL)

# The text sets no tolerance on a body's whole height. This one is ours.
HEIGHT_TOLERANCE_M = 0.15
CENTRED_M = 0.15


@dataclass(frozen=True, slots=True)
class Formed:
    """What is known of one body. Since an order on it, only what came after the order."""

    element: Cavity
    order: Instruction | None
    reaming: Reaming | None
    # There is a cavity in the ground, whenever it was made.
    exists: bool
    findings: dict[str, Finding]
    # As measured, where that is out of tolerance.
    diameter_m: float | None
    depth_m: float | None
    factor: float
    progress: Progress
    surveyed_at: datetime | None

    @property
    def failures(self) -> tuple[str, ...]:
        """Those that bear on its factor."""
        return failures_among(self.findings.values(), (COLLAPSE.rule, STRAIGHT.rule, HEIGHT.rule))


def reaches(pile: Bored, defect: Defect, element: Cavity) -> bool:
    """By depth where it has one, so that a body can be moved clear of it."""
    if defect.from_depth_m is None or defect.to_depth_m is None:
        return defect.element == element.id
    top, bottom = pile.zone(element)
    return defect.from_depth_m < bottom and defect.to_depth_m > top


def judge(pile: Bored, element: Cavity, record: Record) -> Formed:
    """A survey measures the hole and the rig only its own blades, so a survey comes first."""
    order, ever = record.order_on(element), record.log.reaming(element)
    reaming = record.log.reaming(element, order) if order else ever
    surveyed = [
        size for size in _sizes(pile, element, record) if not _too_early(pile, element, size, ever, record)
    ]
    sizes = [size for size in surveyed if after(order, size.ts)]
    standing = _standing(pile, element, record, sizes)

    diameter = _diameter(pile, element, record, order, reaming, standing)
    depth, found_at = _depth(pile, element, record, reaming, standing, diameter)
    findings = [
        diameter,
        depth,
        _oversize(element, standing),
        *(_allowed_for(element, finding) for finding in _heights(pile, element, standing)),
        *_collapse(pile, element, record, order, standing),
        _surveyed(pile, element, record, order, standing, again=len(surveyed) > len(sizes)),
    ]
    once_failed = {f.rule for size in sizes for f in _of_survey(pile, element, size) if f.failed}
    if reaming and reaming.ended and _judge_diameter(element, reaming.first_diameter_m).failed:
        once_failed.add(DIAMETER.rule)
    own = {
        f.rule: f.model_copy(update={"mended": True}) if f.passed and f.rule in once_failed else f
        for f in findings
    }
    started = reaming is not None or bool(standing)
    return Formed(
        element=element,
        order=order,
        reaming=reaming,
        exists=ever is not None or any(size.diameter_m > opening_m(pile) for size in surveyed),
        findings=own,
        diameter_m=diameter.measured if diameter.failed else None,
        depth_m=found_at if depth.failed else None,
        factor=_factor(own),
        progress=(
            "done"
            if standing
            or (reaming and reaming.ended)
            or diameter.verdict in (Verdict.FAIL, Verdict.CANNOT_JUDGE)
            else "in_progress"
            if started
            else "not_started"
        ),
        surveyed_at=max((size.ts for size in standing), default=None),
    )


def _sizes(pile: Bored, element: Cavity, record: Record) -> Iterator[Size]:
    for wall in record.walls:
        if wall.reaches(pile, element) and (size := wall.size(pile, element)):
            yield size
    top, bottom = pile.zone(element)
    for survey in record.evidence.inspected(CavitySurvey):
        if survey.element == element.id:
            # A cavity survey gives the centre, even of a bell.
            to_station = pile.station_m(element) - (top + bottom) / 2
            depth = None if survey.depth_m is None else round(survey.depth_m + to_station, 6)
            yield Size(survey.ts, survey.diameter_m, depth, survey.height_m)


def _too_early(pile: Bored, element: Cavity, size: Size, reaming: Reaming | None, record: Record) -> bool:
    """A survey from before the body was reamed cannot pass it, and one of the plain bore cannot fail it."""
    plain = size.diameter_m <= opening_m(pile)
    if reaming:
        passes = not any(finding.failed for finding in _of_survey(pile, element, size))
        return size.ts < reaming.started_at and (plain or passes)
    if not plain:
        return False
    return record.evidence.first_reading_at is not None and record.evidence.finished_at() is None


def _standing(pile: Bored, element: Cavity, record: Record, sizes: Sequence[Size]) -> list[Size]:
    """From the oldest, with the worst of one survey's directions last, where it counts."""
    times = {size.ts for size in sizes}
    latest = record.current([w for w in record.walls if w.ts in times and w.reaches(pile, element)])
    together = {wall.ts for wall in latest}

    def rank(size: Size) -> tuple[datetime, int, float]:
        failures = sum(finding.failed for finding in _of_survey(pile, element, size))
        return max(together) if size.ts in together else size.ts, failures, -size.diameter_m

    return sorted(sizes, key=rank)


def _of_survey(pile: Bored, element: Cavity, size: Size) -> Iterator[Finding]:
    yield _judge_diameter(element, size.diameter_m)
    yield _oversize(element, [size])
    if size.depth_m is not None:
        yield _judge_depth(pile, element, size.depth_m, size.ts)
    yield from _heights(pile, element, [size])


def _judge_diameter(element: Cavity, found: float, at: datetime | None = None, source: str = "") -> Finding:
    detail = note(f"reamed.{source}") if source else None
    return DIAMETER.minimum(
        found, element.diameter_m, DIAMETER_TOLERANCE_M, element=element.id, measured_at=at, detail=detail
    )


def _diameter(
    pile: Bored,
    element: Cavity,
    record: Record,
    order: Instruction | None,
    reaming: Reaming | None,
    sizes: Sequence[Size],
) -> Finding:
    if sizes:
        return _judge_diameter(element, sizes[-1].diameter_m, sizes[-1].ts, "by_survey")
    name, waiting = element.id, DIAMETER.pending(element=element.id, limit=element.diameter_m)
    if reaming:
        finding = _judge_diameter(element, reaming.diameter_m, reaming.started_at, "by_rig")
        if finding.severity is None:
            return finding
        if not reaming.ended:
            return waiting
        if reaming.has_gap and finding.failed:
            return DIAMETER.cannot_judge(note("reamed.log_gap"), element=name, measured_at=reaming.started_at)
        return finding
    # Ordered work stays awaited: the rig may have signed off a moment before the order reached it.
    finished = record.evidence.finished_at()
    if not order and (shut := record.log.stayed_shut(element)):
        return _judge_diameter(element, pile.diameter_m, shut, "never_reamed")
    if finished is None or order:
        return waiting
    if record.log.saw_all(element):
        return _judge_diameter(element, pile.diameter_m, record.evidence.first_reading_at, "never_reamed")
    return DIAMETER.cannot_judge(_why_unseen(record), element=name, measured_at=finished)


def _why_unseen(record: Record) -> Note:
    for channel in ("diameter_m", "depth_m"):
        if not any(channel in piece.channels for piece in record.evidence.facts):
            return note("missing.channel", channel=channel)
    return note("reamed.not_in_log")


def _judge_depth(pile: Bored, element: Cavity, found: float, at: datetime) -> Finding:
    designed = pile.station_m(element)
    detail = note("reamed.depth_found", found=found, designed=designed)
    return DEPTH.maximum(
        abs(found - designed), pile.depth_tolerance, element=element.id, measured_at=at, detail=detail
    )


def _depth(
    pile: Bored,
    element: Cavity,
    record: Record,
    reaming: Reaming | None,
    sizes: Sequence[Size],
    diameter: Finding,
) -> tuple[Finding, float | None]:
    for size in reversed(sizes):
        if size.depth_m is not None:
            return _judge_depth(pile, element, size.depth_m, size.ts), size.depth_m
    waiting = DEPTH.pending(element=element.id)
    if reaming and reaming.depth_m is not None:
        finding = _judge_depth(pile, element, reaming.depth_m, reaming.started_at)
        # Some rigs give a bell's depth at its centre. Only a survey can tell that from one reamed too high.
        centred = abs(reaming.depth_m - sum(pile.zone(element)) / 2) <= CENTRED_M
        if finding.failed and element.kind == "bell" and centred and not record.log.stopped_short():
            return waiting, None
        return finding if reaming.ended or (finding.passed and diameter.passed) else waiting, reaming.depth_m
    if reaming and reaming.ended:
        return DEPTH.cannot_judge(note("missing.channel", channel="depth_m"), element=element.id), None
    return waiting, None


def _oversize(element: Cavity, sizes: Sequence[Size]) -> Finding:
    """Blades that opened too far are not yet a wide cavity, so only a survey tells."""
    most = round(element.diameter_m + DIAMETER_TOLERANCE_M, 6)
    if not sizes:
        return OVERSIZE.pending(element=element.id, limit=most, limit_is_maximum=True)
    return OVERSIZE.maximum(sizes[-1].diameter_m, most, element=element.id, measured_at=sizes[-1].ts)


def _heights(pile: Bored, element: Cavity, sizes: Sequence[Size]) -> Iterator[Finding]:
    name, least = element.id, pile.heights(element)[1]
    size = next((size for size in reversed(sizes) if size.straight_m is not None), None)
    if size is None or size.straight_m is None:
        yield STRAIGHT.pending(element=name, limit=least)
    elif at_least(size.straight_m, least - 0.1) and at_least(size.straight_at_most_m, least):
        # It is short, if at all, by less than the spacing of the points can tell.
        yield STRAIGHT.minimum(size.straight_m, least, 0.1, element=name, measured_at=size.ts)
    elif at_least(size.straight_at_most_m, least):
        yield STRAIGHT.cannot_judge(note("reamed.too_coarse"), element=name, measured_at=size.ts)
    else:
        yield STRAIGHT.minimum(size.straight_m, least, element=name, measured_at=size.ts)
    size = next((size for size in reversed(sizes) if size.height_m is not None), None)
    if size is None or size.height_m is None:
        yield HEIGHT.pending(element=name, limit=element.height_m)
    else:
        finding = HEIGHT.minimum(
            size.height_m, element.height_m, HEIGHT_TOLERANCE_M, element=name, measured_at=size.ts
        )
        # A profile's height is drawn out from the faces, and is not exact enough for a notice.
        yield finding.model_copy(update={"severity": None}) if finding.passed and size.straight_m else finding


def _allowed_for(element: Cavity, finding: Finding) -> Finding:
    """A low body that the design has marked down already is found low again by every later survey."""
    known = finding.failed and element.bearing_factor < min(
        1.0, (finding.measured or 0.0) / (finding.limit or 1.0) + 0.1
    )
    return finding.model_copy(update={"follows_on": True}) if known else finding


def _collapse(
    pile: Bored, element: Cavity, record: Record, order: Instruction | None, sizes: Sequence[Size]
) -> Iterator[Finding]:
    """Only a later survey of the body shows what stands."""
    reports = [(s.ts, defect) for s in record.holes for defect in s.defects if reaches(pile, defect, element)]
    if not reports:
        return
    ts, defect = reports[-1]
    if any(size.ts > ts for size in sizes):
        yield COLLAPSE.holds(True, element=element.id, measured_at=sizes[-1].ts, mended=True)
    elif after(order, ts):
        yield COLLAPSE.holds(False, element=element.id, measured_at=ts, detail=note(f"defect.{defect.kind}"))
    else:
        yield COLLAPSE.pending(element=element.id).model_copy(update={"awaited": True})


def _surveyed(
    pile: Bored,
    element: Cavity,
    record: Record,
    order: Instruction | None,
    sizes: Sequence[Size],
    *,
    again: bool,
) -> Finding:
    """`again`: it was surveyed before it was ordered reworked, so the rig's word is not enough."""
    walls = [wall for wall in record.walls if after(order, wall.ts) and wall.reaches(pile, element)]
    if walls and walls[-1].size(pile, element) is None and not any(size.ts >= walls[-1].ts for size in sizes):
        return SURVEYED.cannot_judge(note("reamed.too_coarse"), element=element.id, measured_at=walls[-1].ts)
    if not sizes:
        return SURVEYED.pending(element=element.id).model_copy(
            update={"awaited": pile.survey_required or again}
        )
    size = sizes[-1]
    if size.height_m is not None and size.slope_height_m is not None and size.straight_m is not None:
        rise = round(max(0.0, size.height_m - size.slope_height_m - size.straight_m), 2)
        detail = note(
            "reamed.sizes", diameter=size.diameter_m, ha=size.slope_height_m, hb=size.straight_m, hc=rise
        )
        return SURVEYED.holds(True, element=element.id, measured_at=size.ts, detail=detail)
    return SURVEYED.holds(True, element=element.id, measured_at=size.ts)


def _factor(own: dict[str, Finding]) -> float:
    """Nothing after a collapse. A body too low bears in proportion to the height that it has."""
    if COLLAPSE.rule in own and own[COLLAPSE.rule].failed:
        return 0.0
    short = (own[rule] for rule in (STRAIGHT.rule, HEIGHT.rule) if own[rule].failed)
    return min((int(1000 * (f.measured or 0.0) / (f.limit or 1.0)) / 1000 for f in short), default=1.0)
