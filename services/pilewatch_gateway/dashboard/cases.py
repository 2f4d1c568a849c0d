"""The list of cases, one case with its proposals, and the editor's preview."""

from typing import Any

from fastapi import APIRouter, Response

from pilewatch.operations.case_file import CaseFile, case_file
from pilewatch.operations.dossier import Dossier
from pilewatch.operations.drafting import draft
from pilewatch.operations.errors import Conflict
from pilewatch.store import openings, overview, revisions
from pilewatch.workflow.cases import CaseState
from pilewatch_gateway.api.cases import OwnPile
from pilewatch_gateway.api.paging import SerialId
from pilewatch_gateway.context import Db
from pilewatch_gateway.dashboard import editor, section
from pilewatch_gateway.dashboard.capacity import demands
from pilewatch_gateway.dashboard.listing import ROWS, Skip
from pilewatch_gateway.dashboard.pages import SitePage, render
from pilewatch_gateway.dashboard.piles import last_upload

router = APIRouter()


@router.get("/sites/{site}/cases")
def case_list(page: SitePage, database: Db, closed: bool = False, skip: Skip = 0) -> Response:
    with database.transaction() as tx:
        found = overview.cases_by_urgency(tx, page.site.id, closed=closed, skip=skip, limit=ROWS + 1)
    paging = {"skip": skip, "rows": ROWS, "more": len(found) > ROWS}
    return render(page, "cases.html", cases=found[:ROWS], closed=closed, paging=paging)


def _choices(file: CaseFile, dossier: Dossier) -> dict[str, Any]:
    options = file.options
    frame = section.SMALL.around([dossier.assessment.as_built, *(p.pile for p in options.proposals)])
    drawn = [(p, section.proposed(frame, dossier, p.pile, p.measures)) for p in options.proposals]
    return {"options": options, "proposals": drawn}


@router.get("/sites/{site}/cases/{id}")
def case_page(id: SerialId, page: SitePage, database: Db, again: bool = False) -> Response:
    """With `again`, a case that is decided and not yet closed offers its choices once more."""
    file = case_file(database, page.site.id, id)
    case, dossier = file.case, file.standing.dossier
    deciding = dossier is not None and (
        case.state is CaseState.OPEN or (again and case.state is not CaseState.CLOSED)
    )
    details: dict[str, Any] = {"opening": database.run(lambda tx: openings.of_case(tx, case))}
    if dossier is not None:
        design = last_upload(database.run(lambda tx: revisions.of_pile(tx, page.site.id, case.pile)))
        built = dossier.assessment.calculation
        details |= {
            "design": design,
            "drawing": section.as_built(dossier, design.pile),
            "built": demands(dossier.revision.pile, built.compression_kn, built.uplift_kn),
            "editor": editor.form(page.say, dossier) if page.is_a("designer") else None,
            **(_choices(file, dossier) if deciding else {}),
        }
    return render(page, "case.html", file=file, case=case, dossier=dossier, deciding=deciding, **details)


@router.post("/sites/{site}/cases/{id}/preview")
def preview(id: SerialId, body: OwnPile, page: SitePage, database: Db) -> Response:
    """The editor's pile, drawn and checked as a decision would check it. It changes nothing."""
    found = case_file(database, page.site.id, id).standing
    if found.dossier is None:
        raise Conflict(found.blockers[0])
    dossier, drawing = found.dossier, None
    drafted = draft(dossier, body.pile)
    if drafted.pile is not None:
        frame = section.SMALL.around([dossier.assessment.as_built, drafted.pile])
        measures = drafted.proposal.measures if drafted.proposal else ()
        drawing = section.proposed(frame, dossier, drafted.pile, measures)
    return render(
        page,
        "case/preview.html",
        draft=drafted,
        drawing=drawing,
        carried=demands(dossier.revision.pile, drafted.compression_kn, drafted.uplift_kn),
        objections=[(p.place, editor.place_name(page.say, p.place), p.reason) for p in drafted.objections],
    )
