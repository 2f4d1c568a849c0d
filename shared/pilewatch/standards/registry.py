"""The pile types. A new one is a folder beside this file and a line here."""

from typing import Any

from pilewatch.model.pile import Pile
from pilewatch.standards.belled_uplift import BelledUplift
from pilewatch.standards.branch_plate import BranchPlate
from pilewatch.standards.pile_type import PileType
from pilewatch.standards.rammed import Rammed
from pilewatch.standards.reamed import Reamed
from pilewatch.standards.screw import Screw

_TYPES: list[PileType[Any, Any]] = [
    BranchPlate(),
    Rammed(),
    Screw(),
    Reamed(),
    BelledUplift(),
]

PILE_TYPES = {pile_type.name: pile_type for pile_type in _TYPES}


def type_of(pile: Pile) -> PileType[Any, Any]:
    return PILE_TYPES[pile.type]
