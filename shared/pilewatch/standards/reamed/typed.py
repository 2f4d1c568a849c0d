"""Bodies judged on the rig's log and typed readings together, with the log's failures left standing."""

from dataclasses import replace

from pilewatch.model.typed import is_typed
from pilewatch.standards.reamed.bodies import DEPTH, DIAMETER, Formed, judge
from pilewatch.standards.reamed.pile import Bored
from pilewatch.standards.reamed.record import Record
from pilewatch.standards.typed import despite_typed, only_logged, outranks


def judge_all(pile: Bored, record: Record) -> list[Formed]:
    bodies = [judge(pile, element, record) for element in pile.elements]
    logged = only_logged(record.evidence)
    if logged is None or not logged.facts:
        return bodies
    # Whoever types a body's size says that the reaming is over, so the log is judged as one that has ended.
    last = max([*(piece.end for piece in logged.facts), *(reading.ts for reading in logged.readings)])
    own = Record(pile, replace(logged, rig_moved_on=True, last_reading_at=last))
    pieces = [piece for piece in record.evidence.facts if is_typed(piece.rig)]
    times = {piece.start for piece in pieces}
    typed = {piece.element for piece in pieces} | {t.element for t in record.log.ticks if t.start in times}
    return [_held_to(judge(pile, b.element, own), b) if b.element.id in typed else b for b in bodies]


def _held_to(logged: Formed, body: Formed) -> Formed:
    if outranks(diameter := logged.findings[DIAMETER.rule], body.findings[DIAMETER.rule]):
        findings = {**body.findings, DIAMETER.rule: despite_typed(diameter)}
        body = replace(
            body, findings=findings, diameter_m=logged.diameter_m, reaming=logged.reaming, progress="done"
        )
    if outranks(depth := logged.findings[DEPTH.rule], body.findings[DEPTH.rule]):
        findings = {**body.findings, DEPTH.rule: despite_typed(depth)}
        body = replace(body, findings=findings, depth_m=logged.depth_m)
    if logged.reaming and body.reaming and body.reaming.started_at < logged.reaming.started_at:
        # An early date on a typed entry does not change the order in which the rig reamed.
        body = replace(body, reaming=replace(body.reaming, started_at=logged.reaming.started_at))
    return body
