"""Recording how a pile stood when it was concreted, and when a sign-off stops standing."""

from dataclasses import replace

from pilewatch.model.base import Note, note
from pilewatch.model.inspection import Concreting, LoadTest, QualityTest, Workmanship
from pilewatch.operations.dossier import Dossier
from pilewatch.store import cases, signoffs
from pilewatch.store.database import Tx
from pilewatch.store.piles import PileRow
from pilewatch.workflow.cases import CaseState
from pilewatch.workflow.signoffs import SignoffKind
from pilewatch.workflow.status import about


def record_pour(tx: Tx, pile: PileRow, before: Dossier | None, pour: Concreting, by: str) -> None:
    """`before` is the pile as judged without this pour. A further record of the same pour adds nothing."""
    earlier = signoffs.of_pile(tx, pile.site, pile.id).pours
    if before is None:
        if not earlier:
            signoffs.pour(tx, pile, pour.ts, [note("missing.judgement")], by, cleared=False)
        return
    # What was measured after the pour ended was not known to those who poured.
    known = before.with_only(lambda inspection: inspection.ts <= pour.ts)
    if before.pile_type.cast_by_rig:
        # Nobody clears such a pile, and a designer's order may have it cast again.
        if all(other.revision != pile.revision for other in earlier):
            early = [f for f in known.triggers.new if f.rule in before.pile_type.before_casting]
            signoffs.pour(tx, pile, pour.ts, [about("blocker.failed", f) for f in early], by, cleared=True)
    elif before.concreting is None:
        case = cases.latest(tx, pile)
        state = case.state if case else None
        cleared = before.signoffs.standing(SignoffKind.CLEARANCE) is not None
        signoffs.pour(tx, pile, pour.ts, before.blockers(state) or known.blockers(state), by, cleared=cleared)


def lapse_signoffs(tx: Tx, dossier: Dossier, case: CaseState | None) -> Dossier:
    """Ends each clearance and acceptance that could not be given now. It never revives by itself."""
    lapsed = False
    for signed in dossier.signoffs.approvals:
        accepted = signed.kind is SignoffKind.ACCEPTANCE
        if reasons := dossier.obstacles(case) if accepted else _against_clearance(dossier, case):
            signoffs.lapse(tx, dossier.row, signed, reasons)
            lapsed = True
    row = dossier.row
    return replace(dossier, signoffs=signoffs.of_pile(tx, row.site, row.id)) if lapsed else dossier


def _against_clearance(dossier: Dossier, case: CaseState | None) -> list[Note]:
    """A fault of the pour itself, or of the hardened pile, does not show that the hole was unfit for it."""
    reasons = dossier.blockers(case)
    if not reasons or dossier.concreting is None:
        return reasons
    hole = dossier.with_only(lambda i: not isinstance(i, Concreting | LoadTest | QualityTest | Workmanship))
    return hole.blockers(CaseState.OPEN if hole.triggers.new else CaseState.CLOSED)
