"""What people sign on a pile."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from pilewatch.model.base import Frozen, Note


class SignoffKind(StrEnum):
    # A supervisor lets the pile be concreted.
    CLEARANCE = "clearance"
    # A supervisor accepts the pile against its standard's tolerance tables.
    ACCEPTANCE = "acceptance"
    # A supervisor does not. It ends any clearance and acceptance.
    REJECTION = "rejection"
    # A designer or a supervisor signs the record as it stands. It changes nothing.
    RECORD = "record"


class Signature(Frozen):
    number: int = Field(description="Its entry's place in the pile's hash chain")
    kind: SignoffKind
    name: str
    role: str
    at: datetime
    opinion: str | None
    revision: int
    hash: str = Field(description="Of its entry, and so of the pile's whole history and evidence until then")
    lapsed_at: datetime | None = None
    lapse_reasons: tuple[Note, ...] = ()

    @property
    def stands(self) -> bool:
        return self.lapsed_at is None
