"""Bringing a variable into being, with its initial value."""

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import Position
from emu.c.generate import addresses, places
from emu.c.generate.context import Address, Context
from emu.c.runtime.accessors import Store, Typing
from emu.c.runtime.core import Runtime
from emu.c.runtime.values import NULL, Aggregate, Object, Value
from emu.c.symbols import Variable, VariableArray
from emu.c.tree import Expression, Initialiser
from emu.ctype import Pointer, is_const
from emu.faults import UndefinedBehaviour
from emu.memory import ONE_BYTE, WRITTEN

_Table = list[tuple[int, Store, Value]]


def declare(
    context: Context, at: Position, variable: Variable, initialiser: Initialiser | None
) -> None:
    if variable in context.registers:
        if initialiser and initialiser.stores:
            value = initialiser.stores[-1][1]
            place = tree.Named(variable.type, at, variable)
            places.write(context, place, context.value(value), value)
        else:
            zero = context.constant(NULL if isinstance(variable.type, Pointer) else 0)
            value_text = zero if initialiser else context.unset(variable)
            context.assign(context.registers[variable], value_text)
        return
    if isinstance(variable.type, VariableArray):
        size = addresses.size_of(context, variable.type)
        context.call(at, _allocate, "runtime, f", context.constant(variable), size, weight=80)
        return
    # A scalar's value comes first, and with it the addresses of any literals in it.
    whole = initialiser.stores[0][1] if initialiser and not initialiser.zeroes else None
    first = context.value(whole) if whole and not variable.static else None
    address = addresses.of_variable(context, at, variable)
    if is_const(variable.type):
        context.line(f"{address.object}.write_end = {address.object}.read_end")
    if initialiser is None or initialiser.zeroes:
        weight = (40 if initialiser else 25) + variable.type.size // 512
        context.call(at, _reset, "runtime", address.object, bool(initialiser), weight=weight)
    if whole and first:
        context.evaluated[whole] = first
    _store_all(context, at, address, initialiser.stores if initialiser else [])
    context.evaluated.pop(whole, None)  # type: ignore[arg-type]
    if is_const(variable.type):
        context.line(f"{address.object}.write_end = -1")


def _reset(runtime: Runtime, it: Object, zeroes: bool) -> None:
    it.forget_cells()
    if it.unwritten_bits:
        it.unwritten_bits = None
    if zeroes:
        runtime.machine.fill(it.start, it.block.size, 0)
    else:
        runtime.machine.forget(it.start, it.block.size)


def _store_all(context: Context, at: Position, address: Address, stores: tree.Stores) -> None:
    """Runs of constants go in a table, or a large array would be as many lines."""
    table: _Table = []

    def flush() -> None:
        if table:
            run = context.constant(tuple(table))
            context.call(
                at, _store_table, address.number, address.object, run, weight=5 * len(table)
            )
            table.clear()

    for field, value in stores:
        store = context.accessors(field._replace(offset=0), Typing.DECLARED).store
        is_text = isinstance(value, tree.StringLiteral)
        constant = _constant(value) if len(stores) > 1 or is_text else None
        if constant is not None:
            table.append((field.offset, store, constant))
            continue
        flush()
        operand = context.value(value)
        start = f"{address.number} + {field.offset}"
        context.call(value.at, store, start, address.object, operand, weight=4)
    flush()


def _constant(it: Expression) -> Value:
    if isinstance(it, tree.StringLiteral):
        return Aggregate(it.data, ONE_BYTE[WRITTEN] * len(it.data), {})
    number = fold(it)
    return (number, None) if number is not None and isinstance(it.type, Pointer) else number


def _store_table(start: int, it: Object, table: _Table) -> None:
    for offset, store, value in table:
        store(start + offset, it, value)


def _allocate(runtime: Runtime, frame: Value, variable: Variable, size: int) -> None:
    if not variable.static:
        runtime.stack.allocate(frame, variable, size)
        return
    it = runtime.place_static(variable, size)
    runtime.machine.forget(it.start, size)


def checked_length(runtime: Runtime, length: Value) -> int:
    if type(length) is not int:
        raise length.fault("an array's length")
    if length < 0:
        raise UndefinedBehaviour(f"a variable-length array is given the length {length}")
    if length == 0:
        runtime.warn("a variable-length array is given the length 0, which C does not allow")
    return length
