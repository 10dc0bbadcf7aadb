"""The machine: targets, memory, faults, C types and struct layout."""

from emu.blocks import Block, HeapEvent
from emu.ctype import Field, Struct
from emu.faults import (
    AssertionFailed,
    DoubleFree,
    Fault,
    InvalidFree,
    LimitExceeded,
    Misaligned,
    NullDereference,
    OutOfBounds,
    OutOfMemory,
    UndefinedBehaviour,
    Uninitialised,
    UseAfterFree,
)
from emu.machine import Machine
from emu.memory import State
from emu.names import UnknownName
from emu.target import TARGETS, Alignment, Target, get_target
from emu.types import Types

__all__ = [
    "TARGETS",
    "Alignment",
    "AssertionFailed",
    "Block",
    "DoubleFree",
    "Fault",
    "Field",
    "HeapEvent",
    "InvalidFree",
    "LimitExceeded",
    "Machine",
    "Misaligned",
    "NullDereference",
    "OutOfBounds",
    "OutOfMemory",
    "State",
    "Struct",
    "Target",
    "Types",
    "UndefinedBehaviour",
    "Uninitialised",
    "UnknownName",
    "UseAfterFree",
    "get_target",
]
