"""A table of named transitions, in which an action that is not listed is an error."""

from collections.abc import Mapping
from typing import Generic, TypeVar

State = TypeVar("State", bound=str)
Action = TypeVar("Action", bound=str)


class IllegalTransition(Exception):
    def __init__(self, state: str, action: str) -> None:
        super().__init__(f"cannot {action} what is {state}")
        self.state = state
        self.action = action


class Transitions(Generic[State, Action]):
    def __init__(self, table: Mapping[Action, tuple[set[State], State]]) -> None:
        """Each action, with the states that it may be taken in and the state that it leads to."""
        self.table = table

    def after(self, state: State, action: Action) -> State:
        sources, target = self.table[action]
        if state not in sources:
            raise IllegalTransition(state, action)
        return target
