"""What can go wrong on the machine. A fault is a value; views decide how it reads."""

from typing import Any, ClassVar

from emu.blocks import Block, count_bytes


class Fault(Exception):
    """The emulated program did something that stops a real one, or is undefined in C."""

    title: ClassVar[str] = "fault"

    def __init__(
        self,
        message: str,
        *,
        address: int | None = None,
        block: Block | None = None,
        size: int | None = None,
    ) -> None:
        super().__init__(message)
        self.message = message
        self.address = address
        self.block = block
        self.size = size  # of the access, if it was one
        # The C interpreter adds where it happened, what it happened to, and that object's history.
        # They are its own records (a Site and an Object), of which the machine knows nothing.
        self.site: tuple[Any, ...] = ()
        self.object: Any = None
        self.history: list[tuple[str, Any]] = []

    def __str__(self) -> str:
        return f"{self.title}: {self.message}"


class NullDereference(Fault):
    title = "NULL dereference"


class OutOfBounds(Fault):
    title = "out of bounds"


class UseAfterFree(Fault):
    title = "use after free"


class DoubleFree(Fault):
    title = "double free"


class InvalidFree(Fault):
    title = "invalid free"


class Misaligned(Fault):
    title = "misaligned access"


class Uninitialised(Fault):
    title = "uninitialised value"


class UndefinedBehaviour(Fault):
    title = "undefined behaviour"


class OutOfMemory(Fault):
    title = "out of memory"


class AssertionFailed(Fault):
    title = "assertion failed"


class LimitExceeded(Fault):
    """The program is not wrong, but goes past what the emulator will do for it."""

    title = "limit exceeded"


class NotModelled(LimitExceeded):
    title = "not supported"


def describe_access(verb: str, address: int, size: int) -> str:
    return f"{verb} of {count_bytes(size)} at {address:#x}" if size else f"{verb} of {address:#x}"


def access_fault(verb: str, address: int, size: int, block: Block) -> Fault:
    """The fault for an access that was meant for `block` and is not within it, or too late."""
    access = describe_access(verb, address, size)
    if not block.live:
        message = f"{block} was freed before this {access} (offset {address - block.start:,})"
        return UseAfterFree(message, address=address, block=block, size=size)
    message = f"{access}, {block.place(address)}"
    if block.start <= address < block.end:
        message = f"{access} runs {count_bytes(address + size - block.end)} past the end of {block}"
    return OutOfBounds(message, address=address, block=block, size=size)
