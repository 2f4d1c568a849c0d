"""What the launcher says when it cannot start."""


class LaunchError(Exception):
    """One line for the user: the cause, the place, and what to do."""
