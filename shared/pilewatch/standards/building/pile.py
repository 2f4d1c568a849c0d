"""The design fields that piles of the building codes have in common."""

from pydantic import Field

from pilewatch.model.base import Positive
from pilewatch.model.pile import Pile
from pilewatch.standards.building.concrete import Grade, Reinforcement
from pilewatch.standards.building.group import Group


class BuildingPile(Pile):
    group: Group | None = None
    concrete_grade: Grade | None = None
    reinforcement: Reinforcement | None = None
    basic_load_kn: Positive | None = Field(None, description="Compression under the basic combination")
    basic_uplift_kn: Positive | None = Field(None, description="Tension under the basic combination")
    horizontal_load: bool = Field(False, description="It carries a horizontal load, so needs more steel")

    @property
    def length_m(self) -> float:
        return round(self.tip_depth_m - self.top_depth_m, 9)
