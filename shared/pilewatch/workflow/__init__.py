"""How alerts, cases and piles move from state to state."""
