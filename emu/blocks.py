"""Blocks: the ranges of memory that a program may touch."""

from typing import NamedTuple, Protocol


def count_bytes(count: int) -> str:
    return "1 byte" if count == 1 else f"{count:,} bytes"


class Block(NamedTuple):
    start: int
    size: int
    requested: int
    live: bool = True
    label: str = "block"

    @property
    def end(self) -> int:
        return self.start + self.size

    def __str__(self) -> str:
        return f"the {self.label} at {self.start:#x} ({count_bytes(self.size)})"

    def place(self, address: int) -> str:
        """Say where `address` lies, relative to this block."""
        if address == self.start:
            return f"at the start of {self}"
        if address < self.start:
            return f"{count_bytes(self.start - address)} before {self}"
        if address < self.end:
            return f"{count_bytes(address - self.start)} inside {self}"
        if address == self.end:
            return f"just past the end of {self}"
        return f"{count_bytes(address - self.end)} past the end of {self}"


class BlockOwner(Protocol):
    """Whatever hands out memory (a heap, a stack) and can say which block holds an address."""

    def block_at(self, address: int) -> Block | None: ...


class HeapEvent(NamedTuple):
    """One successful heap call. `old` is None for malloc, `new` is None for free."""

    old: Block | None
    new: Block | None
