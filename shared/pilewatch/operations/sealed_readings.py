"""Whether the readings that a pile's chain has sealed are still as they were, or are accounted for."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from pydantic import BaseModel, Field

from pilewatch.model.base import Note, note
from pilewatch.store import chains, seals
from pilewatch.store.chains import RigEntry
from pilewatch.store.database import Tx
from pilewatch.store.seals import Mark

# The actions that put a rig's stored readings aside.
SUPERSEDING = ("reread", "withdraw_log")


class Readings(BaseModel):
    unchanged: int = 0
    reassigned: int = Field(0, description="Unchanged, and on another pile by a recorded assignment")
    superseded: int = Field(0, description="Unchanged, and put aside by a recorded rereading or withdrawal")
    expired: int = Field(0, description="Samples deleted by a recorded expiry")
    later: int = Field(0, description="They came after their pile's last decision or sign-off")


class ReadingCheck:
    """Of one pile. Its readings are read only if an entry has sealed some."""

    def __init__(self, tx: Tx, site: str, pile: str, counted: Readings) -> None:
        self.tx, self.site, self.pile, self.counted = tx, site, pile, counted
        self._matched: int | None = None

    @cached_property
    def _sealed(self) -> dict[tuple[int, str], bytes]:
        return seals.sealed(self.tx, self.site, self.pile)

    @cached_property
    def _now(self) -> dict[str, set[Mark]]:
        return seals.readings(self.tx, self.site, self.pile)

    def changes(self, number: int, rig: str, digest: str) -> Iterator[Note]:
        packed = self._sealed.get((number, rig), b"")
        if seals.digest_of(packed) != digest:
            yield note("verify.seal_changed", rig=rig)
            return
        marks = set(seals.unpacked(packed))
        absent = marks - self._now[rig]
        self._matched = (self._matched or 0) + len(marks) - len(absent)
        self.counted.unchanged += len(marks) - len(absent)
        if absent and (faults := list(self._unaccounted(rig, sorted(absent)))):
            fate, first = faults[0]
            yield note(f"verify.reading_{fate}", rig=rig, at=first.at.isoformat(), count=len(faults))

    def count_later(self) -> None:
        if self._matched is not None:
            self.counted.later += sum(map(len, self._now.values())) - self._matched

    def _unaccounted(self, rig: str, absent: Sequence[Mark]) -> Iterator[tuple[str, Mark]]:
        tx, site = self.tx, self.site
        stored, aside = chains.stored_on(tx, site, rig, absent), chains.superseded_on(tx, site, rig, absent)
        keys = {(mark.at_us, mark.digest) for mark in stored}
        done = chains.rig_entries(tx, site, rig)
        mended = {entry.pile for entry in done if entry.action in SUPERSEDING}
        assignments = sorted((e for e in done if e.since), key=lambda entry: entry.since or 0)
        expired = {
            pile: chains.expired_until(tx, site, pile, rig)
            for pile in {self.pile, *(entry.pile for entry in assignments)}
        }
        for mark in absent:
            assigned = _assigned(assignments, mark, self.pile)
            if mark in stored:
                if stored[mark] == assigned:
                    self.counted.reassigned += 1
                else:
                    yield "moved", mark
            # No pile's chain tells of the withdrawal of readings that were on no pile.
            elif mark in aside and (aside[mark] in mended or (aside[mark] is None and assigned is None)):
                self.counted.superseded += 1
            elif (mark.at_us, mark.digest) in keys:
                yield "changed", mark
            elif mark.is_sample and any(mark.at_us < (expired[pile] or 0) for pile in (self.pile, assigned)):
                self.counted.expired += 1
            else:
                yield "removed", mark


def _assigned(assignments: Sequence[RigEntry], mark: Mark, otherwise: str) -> str | None:
    at = mark.at
    return next((e.pile for e in reversed(assignments) if e.since and e.since <= at), otherwise)
