"""A belled pile that works in uplift."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pilewatch.model.base import Invalid, Positive, note
from pilewatch.standards.reamed.pile import Bored

SOURCE = "Sun, Zhu & Yuan 2011"


def section(number: str) -> str:
    return f"{SOURCE} {number}"


class BelledPile(Bored):
    type: Literal["belled_uplift"]
    influence_ratio: Annotated[Positive, Field(le=30)] | None = Field(
        None,
        description="Bell diameters above the tip over which the soil shears at the bell's size. Default 10",
    )

    @model_validator(mode="after")
    def _has_a_bell(self) -> Self:
        """One in reserve will do: it is how a bell that was never formed is recorded."""
        if not any(element.kind == "bell" for element in self.elements):
            raise Invalid(note("belled_uplift.needs_bell"), "elements")
        return self

    @property
    def ratio(self) -> float:
        return self.influence_ratio or 10.0
