"""One pile's design, evidence and verdicts, gathered from the store. Nothing here writes."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from pydantic_core import to_json

from pilewatch.formats.design_file import Sheet
from pilewatch.model.base import Note, note
from pilewatch.model.column import Column
from pilewatch.model.evidence import Assessment, Evidence, Setting
from pilewatch.model.finding import SHOULD, Check, Finding
from pilewatch.model.inspection import Concreting, QualityTest
from pilewatch.model.proposal import Options
from pilewatch.standards.pile_type import PileType
from pilewatch.standards.quality_tests import reported_findings
from pilewatch.standards.registry import type_of
from pilewatch.store import evidence, revisions
from pilewatch.store.database import Tx
from pilewatch.store.evidence import PostedInspection, Stint
from pilewatch.store.piles import PileRow
from pilewatch.store.revisions import PileRevision
from pilewatch.workflow import cases, status
from pilewatch.workflow.cases import CaseState, Triggers
from pilewatch.workflow.status import PileStatus

RIG_SILENT = Check(rule="rig_silent", clause="PileWatch", severity=SHOULD)


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(to_json(parts)).hexdigest()[:32]


@dataclass(frozen=True)
class Dossier:
    row: PileRow
    revision: PileRevision
    setting: Setting[Any]
    evidence: Evidence[Any]
    stints: Sequence[Stint]
    inspections: Sequence[PostedInspection]
    # Each acknowledged revision, with the rigs that did.
    acknowledged: Sequence[tuple[int, str]]

    @property
    def pile_type(self) -> PileType[Any, Any]:
        return type_of(self.revision.pile)

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet.of(self.setting)

    @cached_property
    def assessment(self) -> Assessment[Any]:
        return self.pile_type.assess(self.setting, self.evidence)

    @cached_property
    def triggers(self) -> Triggers:
        return cases.triggers(self.assessment, self.sheet.calculation, self.revision.decision)

    @cached_property
    def options(self) -> Options:
        return self.pile_type.propose(self.setting, self.assessment)

    @cached_property
    def findings(self) -> list[Finding]:
        tested = reported_findings(self.evidence.inspected(QualityTest))
        return [*self.assessment.findings, *self.triggers.shortfalls, *self._silence(), *tested]

    @property
    def started(self) -> bool:
        return bool(self.stints or self.inspections)

    @property
    def as_built_capacity_kn(self) -> float | None:
        return self.assessment.calculation.compression_kn if self.started else None

    @property
    def concreting(self) -> Concreting | None:
        return next(reversed(self.evidence.inspected(Concreting)), None)

    @cached_property
    def case_digest(self) -> str:
        """Of all that a decision rests on: the failures, the pile as built, and the work's state."""
        assessment = self.assessment
        return digest_of(
            self.revision.number,
            [(f.rule, f.element, f.from_depth_m, f.to_depth_m, f.measured) for f in self.triggers.new],
            assessment.as_built.as_file(),
            assessment.calculation.compression_kn,
            assessment.calculation.uplift_kn,
            sorted(name for name, progress in assessment.elements.items() if progress != "not_started"),
            sorted(assessment.doubtful),
        )

    def blockers(self, case: CaseState | None) -> list[Note]:
        decided = self.revision.decision is not None
        return list(status.blockers(self.assessment, self.sheet.checks, case, decided=decided))

    def status(self, case: CaseState | None) -> PileStatus:
        blocked, concreted = bool(self.blockers(case)), self.concreting is not None
        return status.status(self.assessment, case, blocked=blocked, concreted=concreted)

    def _silence(self) -> list[Finding]:
        if not self.stints:
            return []
        stint = self.stints[-1]
        mid_pile = self.assessment.progress == "in_progress" and self.evidence.finished_at() is None
        if stint.silent and mid_pile and self.concreting is None:
            detail = note("detail.rig_silent", rig=stint.rig)
            return [RIG_SILENT.holds(False, measured_at=stint.last_seen_at, detail=detail)]
        return [RIG_SILENT.holds(True, mended=True)]


def gather(tx: Tx, pile: PileRow, revision: PileRevision | None = None) -> Dossier:
    """For a pile that has a design. Use a snapshot transaction, so that all parts are of one moment."""
    assert pile.revision is not None
    revision = revision or revisions.get(tx, pile.site, pile.id, pile.revision)
    folder = type_of(revision.pile).folder
    stints, reported = evidence.stints(tx, pile), evidence.reported(tx, pile)
    inspections = evidence.inspections(tx, pile)
    facts: list[Any] = []
    if pile.folder == folder.name:
        folded = evidence.folded(tx, pile)
        for stint in sorted(stints, key=lambda stint: stint.rig):
            facts += map(folder.fact_type.model_validate, folded.get(stint.rig, ()))
            facts += folder.unfinished(folder.state_type.model_validate(stint.state or {}))
    column = Column.under(revision.pile, revision.borehole)
    return Dossier(
        row=pile,
        revision=revision,
        setting=Setting(revision.pile, column, revisions.neighbours(tx, pile.site, revision.pile)),
        evidence=Evidence(
            readings=[reading for reading in reported if reading.kind != "order_ack"],
            facts=facts,
            inspections=[posted.inspection for posted in inspections],
            instructions=revision.instructions,
            first_reading_at=min((stint.first_at for stint in stints), default=None),
            last_reading_at=stints[-1].last_at if stints else None,
            rig_moved_on=bool(stints) and stints[-1].moved_on,
            calibrations={stint.rig: stint.calibrations for stint in stints},
        ),
        stints=stints,
        inspections=inspections,
        acknowledged=[(int(r.values["revision"]), r.rig) for r in reported if r.kind == "order_ack"],
    )
