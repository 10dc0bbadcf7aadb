"""All of the standard library's functions, by name."""

from collections.abc import Callable
from functools import partial

from emu.c.native import Native, public_methods
from emu.c.native.allocation import Allocation
from emu.c.native.clock import Clock
from emu.c.native.intrinsics import intrinsics
from emu.c.native.maths import maths_functions
from emu.c.native.numbers import Numbers, Random
from emu.c.native.scanf import Scanf
from emu.c.native.stdio import Printf
from emu.c.native.stdlib import Stdlib, assert_fail
from emu.c.native.streams import Streams
from emu.c.native.strings import Strings, character_functions
from emu.c.runtime import Runtime
from emu.c.values import Pointer, Value


def standard_natives(
    runtime: Runtime, call_pointer: Callable[[Pointer, list[Value]], Value]
) -> dict[str, Native]:
    stdlib = Stdlib(runtime, call_pointer)
    natives: dict[str, Native] = {
        "__assert_fail": partial(assert_fail, runtime),
        **dict.fromkeys(("_exit", "_Exit"), stdlib.exit_at_once),
        **character_functions(),
        **maths_functions(runtime),
        **intrinsics(runtime),
        **public_methods(stdlib),
    }
    for family in (Strings, Printf, Scanf, Streams, Allocation, Numbers, Random, Clock):
        natives |= public_methods(family(runtime))
    return natives
