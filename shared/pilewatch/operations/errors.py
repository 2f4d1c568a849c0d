"""Why an operation was refused, apart from input that cannot be used, which is an InputError."""

from collections.abc import Sequence

from pilewatch.model.base import Note


class Refusal(Exception):
    def __init__(self, reason: Note, causes: Sequence[Note] = ()) -> None:
        super().__init__(reason.key)
        self.reason = reason
        self.causes = causes


class NotFound(Refusal):
    pass


class Conflict(Refusal):
    """It cannot be done as things now stand."""


class TooMany(Refusal):
    """It has been tried too often, and can be again after a wait."""

    def __init__(self, reason: Note, wait_s: int) -> None:
        super().__init__(reason)
        self.wait_s = wait_s
