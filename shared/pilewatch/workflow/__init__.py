"""How alerts and cases move from state to state."""
