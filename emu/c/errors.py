"""Places in C source, and the error for a program that cannot be run."""

from functools import cached_property
from typing import NamedTuple

__all__ = ["CompileError"]


class SourceFile:
    def __init__(self, name: str, text: str, *, builtin: bool = False) -> None:
        self.name, self.builtin = name, builtin
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


class Position(NamedTuple):
    file: SourceFile
    line: int

    def __str__(self) -> str:
        return f"{self.file.name}:{self.line}"

    @property
    def text(self) -> str:
        return self.file.lines[self.line - 1]


class Location(NamedTuple):
    function: str
    at: Position


# The calls that were under way, innermost first.
Site = tuple[Location, ...]


class CompileError(ValueError):
    """The C is wrong, or uses something that the interpreter does not model."""

    def __init__(self, at: Position | None, message: str) -> None:
        super().__init__(f"{at}: {message}" if at else message)
        self.at, self.message = at, message


class Unsupported(CompileError):
    """Sound C that is not modelled. It matters only if the program reaches it."""


def unsupported(at: Position, feature: str) -> Unsupported:
    return Unsupported(at, f"{feature} is not supported")
