"""Uninitialised values in memory, as Valgrind tracks them: which of their bits are written, and why
the others are not, where that says more than a name does. The cause is a call, or a read that
failed."""

from typing import TYPE_CHECKING

from emu.c.runtime.values import Object, Pointer, Undefined, Value
from emu.ctype import wrap
from emu.faults import Fault
from emu.memory import WRITTEN

if TYPE_CHECKING:
    from emu.c.runtime.core import Runtime

_CAUSES_KEPT = 1000


class Origins:
    def __init__(self, runtime: "Runtime") -> None:
        self._runtime = runtime
        # By address. The object tells a cause from that of an earlier owner of the address.
        self._causes: dict[int, tuple[Object, Undefined]] = {}

    def _keep(self, address: int, it: Object, cause: Undefined) -> None:
        if len(self._causes) >= _CAUSES_KEPT:
            del self._causes[next(iter(self._causes))]
        self._causes[address] = it.whole, cause

    def _cause(self, address: int | None) -> Undefined | None:
        it, cause = self._causes.get(address or 0, (None, None))
        return cause if it and it.live else None

    def undefined(self, address: int) -> Undefined:
        """What reading here gives."""
        runtime = self._runtime
        runtime.charge(100)
        block = runtime.machine.block_at(address)
        if (cause := self._cause(address)) is not None:
            return Undefined(cause.origin, cause.site, address, block, cause.event).lasting()
        origin = f"unwritten memory at {address:#x}"
        if block and block.label.startswith("variable") and address == block.start:
            origin = f"the {block.label}, which is uninitialised"
        elif block:
            origin += f", {block.place(address)}"
        return Undefined(origin, runtime.stack.site(), address, block)

    def with_written_bits(self, value: Undefined, it: Object, size: int, signed: bool) -> Value:
        """An integer that was just read, with as much of it as is known."""
        machine, address = self._runtime.machine, value.address
        partly = it.whole.unwritten_bits or {}
        states = enumerate(machine.memory.states(address, size), address)
        masks = bytes(0 if state == WRITTEN else partly.get(at, 0xFF) for at, state in states)
        if min(masks) == 0xFF:
            return value
        bits = machine.peek_unsigned(address, size)
        unknown = int.from_bytes(masks, machine.target.byte_order)
        return value.knowing(wrap(bits, 8 * size, signed), wrap(unknown, 8 * size, signed))

    def store_bits(self, address: int, it: Object, size: int, value: Undefined) -> None:
        """Write what is known of an integer, over bytes that have just been made uninitialised."""
        machine, whole = self._runtime.machine, it.whole
        if value.unknown == -1 and not whole.unwritten_bits:
            return
        data, masks = (
            wrap(each, 8 * size, signed=False).to_bytes(size, machine.target.byte_order)
            for each in (value.bits, value.unknown)
        )
        partly = whole.unwritten_bits = whole.unwritten_bits or {}
        for at, byte, mask in zip(range(address, address + size), data, masks, strict=True):
            partly.pop(at, None)
            if mask != 0xFF:
                machine.write(at, bytes([byte]))
            if 0 < mask < 0xFF:
                machine.forget(at, 1)
                partly[at] = mask

    def copied(self, address: int, it: Object | None, value: Undefined) -> None:
        if it and value.lasts:
            self._keep(address, it, value)
        else:
            self._causes.pop(address, None)

    def missed(self, destination: Pointer, event: str) -> None:
        """A function that reads input stored nothing here."""
        address, it = destination
        if it and it.holds(address, 1) and self._runtime.machine.first_uninitialised(address, 1):
            origin = self.undefined(address).origin
            self._keep(address, it, Undefined(origin, self._runtime.stack.site(), event=event))

    def blame(self, fault: Fault) -> None:
        """libc finds unwritten bytes without reading a value, so its fault lacks their cause."""
        cause = self._cause(fault.address)
        if cause is not None and (cause.event, cause.site) not in fault.history:
            fault.history.append((cause.event, cause.site))
