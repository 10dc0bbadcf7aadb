"""Where places are, pointer arithmetic, and the bounds of member arrays and rows."""

from attrs import evolve

from emu.c import tree
from emu.c.constants import fold
from emu.c.errors import Location, Position
from emu.c.generate.context import Address, Context
from emu.c.symbols import Extent, Variable, VariableArray
from emu.c.tree import Expression
from emu.ctype import Array, CType, Struct, is_byte


def of_variable(context: Context, at: Position, variable: Variable) -> Address:
    source, name = context.source, context.constant(variable)
    varies = isinstance(variable.type, VariableArray)
    if variable.static and variable.defined and not varies:
        it = context.runtime.static(variable)
        return Address(context.constant(it.start), context.constant(it))
    if variable.static:
        pointer = context.call(at, "runtime.address_of_static", name)
        return Address(f"{pointer}[0]", f"{pointer}[1]")
    lookup = f"objects.get({name}) or f.object_of({name})"
    found = context.reuse.once(lookup, source.computed, reads_memory=True)
    return Address(f"{found}.start", found)


def lengths(context: Context, extent: Extent) -> str:
    """An operand for the dictionary that holds this length."""
    context.needs_objects |= not extent.static
    return "runtime.static_lengths" if extent.static else "f.lengths"


def length(context: Context, extent: Extent) -> str:
    return f"{lengths(context, extent)}.get({context.constant(extent)}, 0)"


def _length_of(context: Context, array: Array) -> str:
    if isinstance(array, VariableArray) and array.extent:
        return length(context, array.extent)
    return context.constant(array.length)


def size_of(context: Context, ctype: CType) -> str:
    if isinstance(ctype, VariableArray):
        return f"({_length_of(context, ctype)} * {size_of(context, ctype.element)})"
    return context.constant(ctype.size)


def locate(context: Context, place: Expression, verb: str | None) -> Address:
    """Where a place is. `verb` is the access that follows, or None if only its address is taken."""
    address = _locate(context, place, verb)
    _observe(context, place, address)
    return address


def _observe(context: Context, it: Expression, address: Address) -> None:
    if context.watched:
        number = context.source.named(address.number)
        wrapped = f"({number} & {context.mask}, {address.object})"
        context.observe(it, f"{number} if type({number}) is Undefined else {wrapped}")


def _locate(context: Context, place: Expression, verb: str | None) -> Address:
    match place:
        case tree.Named():
            return of_variable(context, place.at, place.variable)
        case tree.StringLiteral():
            literal = context.runtime.literal(place.data, (Location("", place.at),))
            return Address(context.constant(literal.start), context.constant(literal))
        case tree.Designator():
            start, _ = context.runtime.address_of_routine(place.routine)
            return Address(context.constant(start), "None")
        case tree.Temporary():
            context.value(place)
            return of_variable(context, place.at, place.variable)
        case tree.MemberOf():
            struct = locate(context, place.struct, verb)
            return evolve(struct, offset=struct.offset + place.field.offset)
    assert isinstance(place, tree.Dereference)
    pointer = place.pointer
    if not isinstance(pointer, tree.Offset) or pointer in context.evaluated:
        return split(context, pointer)
    base = pointer.pointer
    if place.subscript and isinstance(base, tree.AddressOf) and base.decays:
        address = _element(context, pointer, base.place, verb)
    else:
        address = _moved(context, pointer, split(context, pointer.pointer), verb is None)
    _observe(context, pointer, address)
    return address


def _bounds_label(array: Expression) -> str | None:
    """What to call an array that has bounds of its own inside a larger object."""
    ctype = array.type
    if not isinstance(ctype, Array) or not (ctype.size or isinstance(ctype, VariableArray)):
        return None
    if isinstance(array, tree.Dereference):
        return "row"
    if not isinstance(array, tree.MemberOf):
        return None
    # Before C99, one element at the end stood for any number.
    return None if ctype.length == 1 and _is_last(array) else f"member {array.field.name}"


def _is_last(member: tree.MemberOf) -> bool:
    assert isinstance(member.struct.type, Struct)
    return all(each.offset <= member.field.offset for each in member.struct.type.fields)


def _open_ended_test(array: Expression, address: Address) -> str | None:
    """For `pointer->last`, text that says whether it reaches past its declared length."""
    if not isinstance(array, tree.MemberOf) or not _is_last(array):
        return None
    struct = array.struct
    if not isinstance(struct, tree.Dereference) or struct.subscript:
        return None
    return f"rules.is_open_ended({address}, {array.field.offset}, {struct.type.size})"


def _element(context: Context, it: tree.Offset, array: Expression, verb: str | None) -> Address:
    """`array[index]`. An access needs no subobject: the subscript is checked against the length."""
    address, label = locate(context, array, verb), _bounds_label(array)
    if verb is None and label != "row":  # &grid[0][0] is the usual way to walk every row
        address = _narrowed(context, array, address)
    _observe(context, it.pointer, address)
    if verb is None or label is None:
        return _moved(context, it, address, verb is None)
    assert isinstance(array.type, Array)
    index = context.evaluated[it.index] = context.source.named(context.value(it.index))
    size, element = size_of(context, array.type), size_of(context, array.type.element)
    row = f"{address}, {size}, {context.constant(label)}"
    context.locate(it.at)
    is_bounded = f" and not {test}" if (test := _open_ended_test(array, address)) else ""
    context.line(
        f"if not 0 <= {index} * {it.scale} <= {size} - {element}{is_bounded}:"
        f" rules.overrun({row}, {index} * {it.scale}, {element}, {verb!r})"
    )
    address = _moved(context, it, address, False)
    del context.evaluated[it.index]
    return address


def _narrowed(context: Context, array: Expression, address: Address) -> Address:
    label = _bounds_label(array)
    if label is None:
        return address
    assert isinstance(array.type, Array)
    number = context.source.named(address.number)
    # Courses walk a whole matrix from grid[0], and every compiler lets them. Not so with strings.
    forgiving = label == "row" and not is_byte(array.type.element) and _is_first_row(array)
    arguments = (size_of(context, array.type), context.constant(label), forgiving)
    narrow = "narrowed"
    if test := _open_ended_test(array, Address(number, address.object)):
        narrow = f"{address.object} if {test} else narrowed"
    return Address(number, context.call(array.at, narrow, address.object, number, *arguments))


def _is_first_row(row: Expression) -> bool:
    assert isinstance(row, tree.Dereference)
    return not isinstance(row.pointer, tree.Offset) or fold(row.pointer.index) == 0


def _moved(context: Context, it: tree.Offset, base: Address, is_kept: bool) -> Address:
    """A pointer that `is_kept`, rather than used at once, must itself lie within its object."""
    index, source = context.value(it.index), context.source
    steps = index if it.scale == 1 else f"{index} * {it.scale}"
    if not is_kept:
        return evolve(base, base=source.pure(f"{base.base} + {steps}"))
    context.locate(it.at)
    number, owner = source.computed(f"({base.number} + {steps}) & {context.mask}"), base.object
    if fold(it.index) is None:
        context.line(f"if type({number}) is Undefined: raise {number}.fault('a pointer')")
    if it.checked and not context.routine.lenient:
        inside = f"{owner}.start <= {number} <= {owner}.read_end"
        if owner != "None":
            context.line(f"if {owner} and not {inside}: rules.formed({number}, {owner})")
    return Address(number, owner)


def split(context: Context, it: Expression) -> Address:
    """A pointer's value, which must be initialised."""
    if it in context.evaluated or not isinstance(it, tree.AddressOf | tree.Offset):
        pointer, source = context.value(it), context.source
        context.locate(it.at)
        number, owner = context.reuse.once(pointer, source.unpacked).split(", ")
        return Address(number, owner)
    address = computed_pointer(context, it)
    _observe(context, it, address)
    return address


def computed_pointer(context: Context, it: tree.AddressOf | tree.Offset) -> Address:
    if isinstance(it, tree.Offset):
        return _moved(context, it, split(context, it.pointer), True)
    address = locate(context, it.place, None)
    if address.offset:
        address = Address(f"({address.number} & {context.mask})", address.object)
    is_row = isinstance(it.place, tree.Dereference)
    return address if is_row and not it.decays else _narrowed(context, it.place, address)
