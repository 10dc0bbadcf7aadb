"""The faults that only a C program can have, and the words for an access that went astray."""

from emu import faults
from emu.blocks import Block
from emu.c.runtime.regions import Region
from emu.c.runtime.values import Object


class ReadOnly(faults.UndefinedBehaviour):
    title = "write to read-only memory"


class Dangling(faults.UseAfterFree):
    """A local variable is used after its block or function has ended."""

    title = "dangling pointer"


class Protected(faults.Fault):
    title = "segmentation fault"

    @classmethod
    def at(cls, verb: str, address: int, size: int, block: Block) -> "Protected":
        access = faults.describe_access(verb, address, size)
        message = f"{access}, {block.place(address)}, in a page that is PROT_NONE"
        return cls(message, address=address, block=block, size=size)


class Fortified(faults.Fault):
    title = "buffer overflow detected"


def with_history(fault: faults.Fault, it: Object) -> faults.Fault:
    it = fault.object = it.whole
    ending = "was passed to realloc" if it.reallocated else "was freed"
    verbs = ("allocated", ending) if it.on_heap else ("declared", "went out of scope")
    if isinstance(it, Region):
        verbs = ("mapped", "was unmapped") if it.source == "mmap" else ("started", "")
    history = [(f"the {it.block.label} was {verbs[0]}", it.born), (f"it {verbs[1]}", it.died)]
    fault.history += [(what, site) for what, site in history if site]
    return fault


def stray_access(verb: str, address: int, size: int, it: Object) -> faults.Fault:
    """Why a pointer into this object may not make this access."""
    if not it.whole.holds(address, min(size, 1)):
        it = it.whole
    block, access = it.block, faults.describe_access(verb, address, size)
    fault: faults.Fault
    if it.holds(address, size):
        fault = ReadOnly(f"{access}, {block.place(address)}")
    elif it.live:
        fault = faults.access_fault(verb, address, size, block._replace(size=it.reach))
        if block.start <= address <= block.end - size:
            fault = faults.OutOfBounds(f"{fault.message}: {_hidden_by_slack(it)}")
    elif not it.on_heap and not isinstance(it, Region):
        fault = Dangling(f"{access}, {block.place(address)}, whose scope has ended")
    elif it.reallocated:
        fault = faults.UseAfterFree(
            f"{block} was passed to realloc before this {access} (offset {address - it.start:,})."
            " The block happened not to move, so a real run would have hidden this"
        )
    else:
        fault = faults.access_fault(verb, address, size, block._replace(live=False))
    fault.address, fault.size, fault.block = address, size, block._replace(live=it.live)
    return with_history(fault, it)


def _hidden_by_slack(it: Object) -> str:
    asked = "asked for" if it.reach <= it.block.requested else "the string records"
    return (
        f"{asked} {it.reach:,}, the allocator gave {it.block.size:,},"
        " so a real run would have hidden this"
    )
