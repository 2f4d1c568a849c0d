"""Readings that a person typed in: how they are told from a rig's own, and the forms that take them."""

from dataclasses import dataclass

from pilewatch.model.reading import Kind

# They are stored under `typed/` and the rig whose gauge was read, if one is named. A rig's id is one level
# of a topic and can hold no slash, so no sender can give its readings this mark, or take it off.
TYPED = "typed/"


def is_typed(rig: str) -> bool:
    return rig.startswith(TYPED)


def gauge_of(rig: str) -> str:
    """The rig itself, whether its readings were sent or typed. Empty if the typist named none."""
    return rig.removeprefix(TYPED)


@dataclass(frozen=True, slots=True)
class TypedForm:
    """One kind of reading that can be typed in for a type of pile. Its title is `typed.<name>`."""

    name: str
    kind: Kind
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    # The field that numbers them, where several are typed at once.
    counter: str | None = None

    @property
    def fields(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


ELEMENT_DONE = TypedForm("element_done", "element_done", ("element",))
PILE_DONE = TypedForm("pile_done", "pile_done")
