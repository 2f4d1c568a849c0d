"""Belled piles in uplift (扩底抗拔桩), after Sun, Zhu and Yuan 2011. They are built as reamed piles."""

from collections.abc import Iterator

from pilewatch.model.evidence import Setting
from pilewatch.model.finding import Finding
from pilewatch.model.working import Calculation
from pilewatch.standards.belled_uplift import capacity
from pilewatch.standards.belled_uplift.pile import BelledPile
from pilewatch.standards.reamed import BoredType


class BelledUplift(BoredType[BelledPile]):
    name = "belled_uplift"
    model = BelledPile
    uplift_clause = capacity.EQUATION

    def calculate(self, setting: Setting[BelledPile]) -> Calculation:
        return capacity.calculate(setting)

    def layout(self, setting: Setting[BelledPile]) -> Iterator[Finding]:
        yield from capacity.validity_checks(setting)
        yield from super().layout(setting)
