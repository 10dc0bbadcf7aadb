"""The C library's functions, in Python. They take and return the interpreter's own values."""

from collections.abc import Callable

Native = Callable[..., object]


def public_methods(instance: object) -> dict[str, Native]:
    return {name: getattr(instance, name) for name in dir(type(instance)) if name[0] != "_"}
