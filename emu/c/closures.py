"""From typed expressions to closures. Each takes the frame and returns the expression's value."""

from collections.abc import Callable
from functools import cache
from typing import Any

from emu.c import places, tree
from emu.c.arithmetic import COMPARISONS, operation
from emu.c.conversions import bit_field, fold, is_void
from emu.c.errors import CompileError, Position
from emu.c.runtime import Runtime
from emu.c.stack import Frame
from emu.c.tree import Expression, Routine
from emu.c.values import Blob, Undefined, Value, VariadicArguments
from emu.ctype import CType, Function, Integer, Pointer, Struct, spell, wrap
from emu.faults import UndefinedBehaviour
from emu.memory import ONE_BYTE, WRITTEN

Closure = Callable[[Frame], Value]
Entry = Callable[[list[Value], VariadicArguments | None], Value]


def _located(closure: Closure, at: Position, statement: Position) -> Closure:
    """In a statement of several lines, make a fault name the line that it is on."""
    if at == statement:
        return closure

    def run(frame: Frame) -> Value:
        before, frame.at = frame.at, at
        value = closure(frame)
        frame.at = before
        return value

    return run


class Closures:
    """`observed`, if given, receives each expression's value, or its address if it is a place."""

    def __init__(
        self,
        runtime: Runtime,
        entry_of: Callable[[Routine], Entry],
        routine: Routine,
        observed: dict[Expression, Value] | None = None,
    ) -> None:
        self.runtime, self._entry_of, self._observed = runtime, entry_of, observed
        self.line = routine.at
        self._wraps = routine.lenient
        self._address_mask = runtime.machine.target.size_max
        self._previous: list[Value] = []
        self._locals: dict[tree.Variable, places.LocalAccessors] = {}

    def compile(self, it: Expression) -> Closure:
        """For a place, the closure gives its address."""
        outer, self.line = self.line, it.at
        closure = _located(self._closure(it), it.at, outer)
        self.line = outer
        if (observed := self._observed) is None:
            return closure

        def observe(frame: Frame) -> Value:
            observed[it] = value = closure(frame)
            return value

        return observe

    def truth(self, it: Expression) -> Closure:
        """A closure whose result Python can test as C tests the expression."""
        value = self.compile(it)
        return (lambda frame: value(frame)[0]) if isinstance(it.type, Pointer) else value

    def _closure(self, it: Expression) -> Closure:
        number = fold(it) if isinstance(it, tree.Constant) or self._observed is None else None
        if number is not None:
            constant = (number, None) if isinstance(it.type, Pointer) else number
            return lambda frame: constant
        rules: dict[type, Callable[[Any], Closure]] = {
            tree.Text: self._text,
            tree.Named: self._named,
            tree.Designator: self._designator,
            tree.Dereference: lambda it: self.compile(it.pointer),
            tree.MemberOf: self._member,
            tree.Temporary: self._temporary,
            tree.AddressOf: lambda it: self.compile(it.place),
            tree.Load: self._load,
            tree.Convert: self._convert,
            tree.Binary: self._binary,
            tree.Offset: self._offset,
            tree.Difference: self._difference,
            tree.Conditional: self._conditional,
            tree.Previous: lambda it: lambda frame: self._previous[-1],
            tree.Assign: self._assign,
            tree.Call: self._call,
            tree.FirstVariadic: lambda it: lambda frame: (1, frame.variadic),
            tree.Variadic: self._variadic,
        }
        return rules[type(it)](it)

    def _text(self, it: tree.Text) -> Closure:
        literal = self.runtime.literal(it)
        pointer = (literal.start, literal)
        return lambda frame: pointer

    def _named(self, it: tree.Named) -> Closure:
        return self._address_of_variable(it.variable)

    def _address_of_variable(self, variable: tree.Variable) -> Closure:
        if not variable.static:
            offset = variable.offset
            return lambda frame: (frame.base + offset, frame.object_of(variable))
        runtime = self.runtime
        if not variable.defined:
            return lambda frame: (runtime.static(variable).start, runtime.static(variable))
        pointer = (runtime.static(variable).start, runtime.static(variable))
        return lambda frame: pointer

    def _designator(self, it: tree.Designator) -> Closure:
        pointer = self.runtime.address_of_routine(it.routine)
        return lambda frame: pointer

    def _member(self, it: tree.MemberOf) -> Closure:
        struct, offset, mask = self.compile(it.struct), it.field.offset, self._address_mask

        def member(frame: Frame) -> Value:
            address, owner = struct(frame)
            return (address + offset) & mask, owner

        return member if offset else struct

    def _temporary(self, it: tree.Temporary) -> Closure:
        initialise = self.initialise(it.variable, it.initialiser)
        address = self._address_of_variable(it.variable)

        def temporary(frame: Frame) -> Value:
            initialise(frame)
            return address(frame)

        return temporary

    def local(self, variable: tree.Variable) -> places.LocalAccessors:
        if variable not in self._locals:
            self._locals[variable] = places.local_accessors(self.runtime, variable)
        return self._locals[variable]

    def _direct(self, place: Expression) -> places.LocalAccessors | None:
        if isinstance(place, tree.Named) and not place.variable.static and self._observed is None:
            return self.local(place.variable)
        return None

    def initialise(self, variable: tree.Variable, initialiser: tree.Initialiser | None) -> Closure:
        runtime, size = self.runtime, variable.type.size
        if initialiser and not initialiser.zeroes and not variable.static:
            value, write = self.compile(initialiser.stores[0][1]), self.local(variable).write
            return lambda frame: write(frame, value(frame))
        if initialiser is None and not variable.static:
            return lambda frame: runtime.machine.forget(frame.base + variable.offset, size)
        address = self._address_of_variable(variable)
        writer = cache(lambda field: places.accessors(runtime, field).write)
        stores = [
            (field.offset, self._initial_value(value), writer(field._replace(offset=0)))
            for field, value in (initialiser.stores if initialiser else ())
        ]

        def initialise(frame: Frame) -> None:
            start, owner = address(frame)
            if initialiser and initialiser.zeroes:
                runtime.machine.fill(start, size, 0)
            else:
                runtime.machine.forget(start, size)
            for offset, value, write in stores:
                write((start + offset, owner), value(frame))

        return initialise

    def _initial_value(self, it: Expression) -> Closure:
        if isinstance(it, tree.Text):
            blob = Blob(it.data, ONE_BYTE[WRITTEN] * len(it.data), {})
            return lambda frame: blob
        return self.compile(it)

    def _load(self, it: tree.Load) -> Closure:
        if direct := self._direct(it.place):
            return direct.read
        place = self.compile(it.place)
        read = places.accessors(self.runtime, places.field_of(it.place)).read
        return lambda frame: read(place(frame))

    def _assign(self, it: tree.Assign) -> Closure:
        value, previous, yields_previous = (
            self.compile(it.value),
            self._previous,
            it.yields_previous,
        )
        direct = self._direct(it.place)
        place = None if direct else self.compile(it.place)
        # A local's accessors take the frame where the others take a pointer.
        accessors: Any = direct or places.accessors(self.runtime, places.field_of(it.place))
        read, write = accessors
        field = bit_field(it.place)
        bits = field.bits if field else None
        signed = isinstance(it.place.type, Integer) and it.place.type.signed

        def assign(frame: Frame) -> Value:
            result = value(frame)
            write(place(frame) if place else frame, result)
            return wrap(result, bits, signed) if bits else result

        def update(frame: Frame) -> Value:
            where = place(frame) if place else frame
            previous.append(read(where))
            try:
                result = value(frame)
            finally:
                old = previous.pop()
            write(where, result)
            return old if yields_previous else wrap(result, bits, signed) if bits else result

        return update if it.updates else assign

    def _convert(self, it: tree.Convert) -> Closure:
        source, to = it.operand.type, it.type
        if isinstance(to, Integer) and to.rank == 0 and source != to:
            truth = self.truth(it.operand)
            return lambda frame: 1 if truth(frame) else 0
        operand = self.compile(it.operand)
        if isinstance(to, Pointer) and isinstance(source, Integer):
            mask = self._address_mask
            return lambda frame: (
                v if (v := operand(frame)).__class__ is Undefined else (v & mask, None)
            )
        if not isinstance(to, Integer):
            return operand
        if not isinstance(source, Integer):
            pointer, source = operand, self.runtime.machine.types.size_t
            operand = lambda frame: v if (v := pointer(frame)).__class__ is Undefined else v[0]  # noqa: E731
        if to.min <= source.min and source.max <= to.max:
            return operand
        half, mask = -to.min, (1 << to.bits) - 1
        if half:
            return lambda frame: ((operand(frame) + half) & mask) - half
        return lambda frame: operand(frame) & mask

    def _binary(self, it: tree.Binary) -> Closure:
        if it.symbol in ("&&", "||"):
            first, second = self.truth(it.left), self.truth(it.right)
            if it.symbol == "&&":
                return lambda frame: 1 if first(frame) and second(frame) else 0
            return lambda frame: 1 if first(frame) or second(frame) else 0
        left, right = self.compile(it.left), self.compile(it.right)
        if it.symbol == ",":
            return lambda frame: (left(frame), right(frame))[1]
        assert isinstance(it.type, Integer)
        operate = COMPARISONS.get(it.symbol) or operation(it.symbol, it.type, wraps=self._wraps)
        if self._observed is None and (constant := fold(it.right)) is not None:
            return lambda frame: operate(left(frame), constant)
        return lambda frame: operate(left(frame), right(frame))

    def _offset(self, it: tree.Offset) -> Closure:
        pointer, index = self.compile(it.pointer), self.compile(it.index)
        scale, mask = it.scale, self._address_mask

        def offset(frame: Frame) -> Value:
            address, owner = pointer(frame)
            moved = (address + index(frame) * scale) & mask
            return moved if moved.__class__ is Undefined else (moved, owner)

        return offset

    def _difference(self, it: tree.Difference) -> Closure:
        left, right, scale = self.compile(it.left), self.compile(it.right), it.scale
        signed = self.runtime.machine.types.ptrdiff_t.wrap
        return lambda frame: signed(left(frame)[0] - right(frame)[0]) // scale

    def _conditional(self, it: tree.Conditional) -> Closure:
        test, yes, no = self.truth(it.test), self.compile(it.yes), self.compile(it.no)
        return lambda frame: yes(frame) if test(frame) else no(frame)

    def _call(self, it: tree.Call) -> Closure:
        assert isinstance(it.callee.type, Pointer)
        function = it.callee.type.to
        assert isinstance(function, Function)
        named = [self.compile(argument) for argument in it.arguments[: it.named]]
        extra = [(argument.type, self.compile(argument)) for argument in it.arguments[it.named :]]
        routine_of, entry_of, is_variadic = self._callee(it), self._entry_of, function.variadic

        def call(frame: Frame) -> Value:
            routine, values, rest = routine_of(frame), [value(frame) for value in named], None
            if is_variadic:
                rest = VariadicArguments([(ctype, value(frame)) for ctype, value in extra])
            return (routine.entry or entry_of(routine))(values, rest)

        return call

    def _callee(self, it: tree.Call) -> Callable[[Frame], Routine]:
        callee, runtime = it.callee, self.runtime
        if isinstance(callee, tree.AddressOf) and isinstance(callee.place, tree.Designator):
            routine = callee.place.routine
            if _can_call(routine, it):
                return lambda frame: routine
            pointer: Closure = self._designator(callee.place)
        else:
            pointer = self.compile(callee)
        sound: set[Routine] = set()

        def checked(frame: Frame) -> Routine:
            found = runtime.routine_at(pointer(frame)[0])
            if found not in sound and not _can_call(found, it):
                raise UndefinedBehaviour(
                    f"{spell(found.type, found.name)} is called as another type"
                )
            sound.add(found)
            return found

        return checked

    def _variadic(self, it: tree.Variadic) -> Closure:
        cursor, wanted = self.compile(it.cursor), it.type
        if not isinstance(wanted, Integer | Pointer | Struct):
            raise CompileError(it.at, f"va_arg of {spell(wanted)} is not supported")

        def variadic(frame: Frame) -> Value:
            remaining = remaining_arguments(cursor(frame))
            if not remaining:
                raise UndefinedBehaviour("va_arg reads past the last argument")
            passed, value = remaining[0]
            if passed is None:
                passed = wanted
                value = self.runtime.pointer_to(value) if isinstance(wanted, Pointer) else value
            if _kind(passed) != _kind(wanted) or passed.size != wanted.size:
                raise UndefinedBehaviour(
                    f"va_arg takes {spell(wanted)}, but {spell(passed)} was passed"
                )
            return wanted.wrap(value) if isinstance(wanted, Integer) else value

        return variadic


def remaining_arguments(va_list: Value) -> list[tuple[CType | None, Value]]:
    position, owner = va_list
    if not isinstance(owner, VariadicArguments) or not owner.live:
        raise UndefinedBehaviour("this va_list was not started in a call that is still running")
    return owner.arguments[position - 1 :]


def _kind(ctype: CType) -> object:
    return (Struct, ctype.size) if isinstance(ctype, Struct) else type(ctype)


def _can_call(routine: Routine, call: tree.Call) -> bool:
    """Whether the call passes and expects values of the kinds that the function has."""
    parameters = routine.type.parameters
    passed = [_kind(argument.type) for argument in call.arguments[: call.named]]
    returns = is_void(call.type) or _kind(call.type) == _kind(routine.type.returns)
    return parameters is None or (returns and passed == list(map(_kind, parameters)))
