"""The error for everything that a user can mend by changing the command or a file."""

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the place."""
