"""Naming what is wrong with a pointer that a heap was given back."""

from emu import DoubleFree, Fault, InvalidFree, Machine
from emu.blocks import BlockOwner


def not_a_live_block(machine: Machine, heap: BlockOwner, address: int, function: str) -> Fault:
    call, block = f"{function}({address:#x})", machine.block_at(address)
    if block is None:
        message = f"{call}: malloc never returned this pointer"
    elif heap.block_at(address) is None:
        message = f"{call}: the pointer is {block.place(address)}, not from this heap"
    elif block.start != address:
        message = f"{call}: the pointer is {block.place(address)}"
    elif function == "usable_size":
        return machine.diagnose("size query", address, block.size)
    else:
        return DoubleFree(f"{call}: {block} was already freed", address=address, block=block)
    return InvalidFree(message, address=address, block=block)
