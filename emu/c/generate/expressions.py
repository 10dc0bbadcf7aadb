"""The operand of each kind of expression."""

from attrs import evolve

from emu.c import tree
from emu.c.constants import fold
from emu.c.generate import addresses, calls, declarations, flow, operators, places
from emu.c.generate.context import Context
from emu.c.tree import Expression, bit_field
from emu.ctype import Pointer, is_signed, wrap


def value_of(context: Context, it: Expression) -> str:
    # Whoever watches is shown how a constant was computed, too.
    number = fold(it) if isinstance(it, tree.Constant) or not context.watched else None
    if number is not None:
        return context.constant((number, None) if isinstance(it.type, Pointer) else number)
    match it:
        case tree.Load():
            return places.read(context, it.place)
        case tree.Convert():
            return operators.convert(context, it)
        case tree.Binary():
            return operators.binary(context, it)
        case tree.AddressOf() | tree.Offset():
            return str(addresses.computed_pointer(context, it))
        case tree.Assign():
            return _assign(context, it)
        case tree.Previous():
            return context.previous[-1]
        case tree.Call():
            return calls.call(context, it)
        case tree.Difference():
            return operators.difference(context, it)
        case tree.Conditional():
            return _conditional(context, it)
        case tree.Temporary():
            declarations.declare(context, it.at, it.variable, it.initialiser)
        case tree.Compound():
            flow.write_steps(context, it.steps)
            context.at = None
            if it.result:
                return context.source.computed(context.value(it.result))
        case tree.FirstVariadic():
            return "(1, f.variadic)"
        case tree.Variadic():
            cursor, wanted = context.value(it.cursor), context.constant(it.type)
            return context.call(it.at, calls.next_argument, "runtime", cursor, wanted, weight=40)
        case tree.Length():
            return addresses.length(context, it.extent)
        case tree.SetLength():
            length = context.value(it.value)
            length = context.call(it.at, declarations.checked_length, "runtime", length)
            lengths = addresses.lengths(context, it.extent)
            context.line(f"{lengths}[{context.constant(it.extent)}] = {length}")
    return "None"


def _assign(context: Context, it: tree.Assign) -> str:
    place, address, before = it.place, None, "None"
    if it.updates:
        # In `total += f()`, what f did to total counts.
        if it.operand:
            context.evaluated[it.operand] = context.value(it.operand)
        if not places.register_of(context, place):
            address = addresses.locate(context, place, "write")
            address = evolve(address, base=context.source.named(address.base))
        before = places.read(context, place, address)
        if it.yields_previous and address is None:
            before = context.source.computed(before)
    context.previous.append(before)
    result = places.write(context, place, context.value(it.value), it.value, address)
    context.previous.pop()
    context.evaluated.pop(it.operand, None)  # type: ignore[arg-type]
    if it.yields_previous:
        return before
    if field := bit_field(place):
        return f"{context.constant(wrap)}({result}, {field.bits}, {is_signed(field.type)})"
    return result


def _conditional(context: Context, it: tree.Conditional) -> str:
    source, outer = context.source, context.in_assertion
    context.in_assertion = outer or _fails_assertion(it.no)
    test = source.computed(f"not not {operators.decision(context, it.test)}")
    context.in_assertion, result = outer, source.temporary()
    for condition, side in ((test, it.yes), (f"not {test}", it.no)):
        with context.when(condition):
            context.line(f"{result} = {context.value(side)}")
    return result


def _fails_assertion(it: Expression) -> bool:
    while isinstance(it, tree.Convert) or (isinstance(it, tree.Binary) and it.symbol == ","):
        it = tree.operands(it)[0]
    routine = it.routine if isinstance(it, tree.Call) else None
    return routine is not None and "assert" in routine.name.lower()
