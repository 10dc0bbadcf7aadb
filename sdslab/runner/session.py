"""The state behind the REPL: C entered so far, on a machine that can be swapped by replaying."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from emu import Fault, Field
from emu.c import tree
from emu.c.errors import CompileError, Position, Site, SourceFile
from emu.c.libc.library import SYSTEM_HEADERS
from emu.c.libc.stdlib import Exit
from emu.c.program import deep_recursion
from emu.c.runtime.values import Object, Undefined, Value
from emu.c.sema.translation import bare_statements, declare_outside
from emu.c.symbols import Routine, Variable
from emu.c.syntax.preprocessor import undefine_declared
from emu.c.syntax.tokens import tokens_of
from emu.ctype import Array, CType, Pointer, Struct, is_void
from sdslab.config import Config
from sdslab.runner.environment import Environment
from sdslab.runner.explain import Explanation
from sdslab.runner.inspector import Inspector


class Result(NamedTuple):
    """The value of an input that ends in an expression."""

    type: CType
    value: Value
    text: str
    explanation: list[str]


class Session:
    def __init__(
        self, config: Config, environment_for: Callable[[Config], Environment] = Environment
    ) -> None:
        self._environment_for = environment_for
        self.environment = environment_for(config)
        self.inspector = Inspector(self.environment)
        self._history: list[tuple[str, bool]] = []
        self.unit = self.environment.new_unit()
        prelude = SourceFile("<prelude>", self.environment.prelude, builtin=True)
        declare_outside(self.unit, self.unit.preprocessor.run(prelude))
        self.unit.redefinable = True

    def switched(self, config: Config) -> tuple["Session", list[tuple[str, Fault | CompileError]]]:
        """A session with the same inputs run on another configuration, and those that now fail."""
        other, failures = Session(config, self._environment_for), []
        for text, faulted in self._history:
            try:
                other.enter(text)
            except (Fault, CompileError) as failure:
                if not faulted:
                    failures.append((text, failure))
            except Exit:
                pass
        other.take_output()
        other.take_remarks()
        # An input that does not compile there may again after switching back.
        other._history = list(self._history)
        return other, failures

    def take_output(self) -> tuple[bytes, bytes]:
        runtime = self.environment.runtime
        output = bytes(runtime.stdout), bytes(runtime.stderr)
        del runtime.stdout[:], runtime.stderr[:]
        return output

    def take_remarks(self) -> tuple[list[tuple[str, Site]], list[tuple[str, Site]]]:
        """The warnings and the notes that are new."""
        runtime = self.environment.runtime
        remarks = list(runtime.warnings), list(runtime.notes)
        runtime.forget_remarks()
        return remarks

    def variables(self) -> list[tuple[str, CType, Object]]:
        runtime, symbols = self.environment.runtime, self.unit.names.maps[0].values()
        found = [it for it in symbols if isinstance(it, Variable) and it.defined]
        return [(each.name, runtime.resolved(each.type), runtime.static(each)) for each in found]

    def names(self) -> list[str]:
        """Everything that can be typed: for completion."""
        members = [
            field.name
            for tag in self.unit.tags.values()
            if isinstance(tag, Struct)
            for field in tag.fields
            if field.name
        ]
        names = {*self.unit.names, *self.unit.tags, *self.unit.preprocessor.macros, *members}
        names.update(SYSTEM_HEADERS.prototypes)
        return sorted(name for name in names if not name.startswith("_"))

    @contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        scope, linkage = self.unit.names.maps[0], self.environment.program.linkage
        names, tags = dict(scope), dict(self.unit.tags.maps[0])
        try:
            yield
        except CompileError:
            self.unit.names.maps[0], self.unit.tags.maps[0] = names, tags
            linkage.pending, linkage.warnings = [], []
            raise

    def enter(self, text: str) -> Result | None:
        """Run declarations, statements or a function definition. The last ; may be left out."""
        program, unit = self.environment.program, self.unit
        file = SourceFile(f"<input {len(self._history) + 1}>", text)
        end = Position(file, len(file.lines))
        with deep_recursion(file.name):
            with self._undone_on_error():
                undefine_declared(unit.preprocessor.macros, file)
                tokens = unit.preprocessor.run(file)
                wants_value = bool(tokens) and tokens[-1].text != ";"
                routine = bare_statements(unit, tokens + tokens_of(";", end), end)
            self._history.append((text, True))
            program.initialise_statics()
            last = self._last_expression(routine, wants_value)
            values = program.observe(routine) if last else {}
            try:
                program.call(routine, [])
            finally:
                self.inspector.notice_variables((ctype, it) for _, ctype, it in self.variables())
            self._history[-1] = (text, False)
            if last is None or last not in values:
                return None
            for expression, value in values.items():
                if isinstance(value, tuple) and not isinstance(expression, tree.PLACES):
                    self.inspector.notice(expression.type, value)
            return self._result(last, values)

    def _last_expression(self, routine: Routine, wants_value: bool) -> tree.Expression | None:
        """An expression with a ; after it is shown only if it is there for no effect."""
        steps = (routine.steps or [])[:-1]
        straight = all(isinstance(step, tree.Evaluate | tree.Declare) for step in steps)
        if not steps or not straight or not isinstance(last := steps[-1], tree.Evaluate):
            return None
        has_effect = isinstance(last.expression, tree.Assign | tree.Call)
        shown = not is_void(last.expression.type) and (wants_value or not has_effect)
        return last.expression if shown else None

    def _result(self, it: tree.Expression, values: dict[tree.Expression, Value]) -> Result:
        ctype, value, inspector = it.type, values[it], self.inspector
        lines = list(dict.fromkeys(Explanation(inspector, values).lines(it)))
        text = inspector.show_value(ctype, value)
        is_implied = it.written is None
        place = it.place if isinstance(it, tree.Load | tree.AddressOf) and is_implied else None
        if place and isinstance(place.type, Array | Struct):
            ctype = self.environment.runtime.resolved(place.type)
            text = inspector.show_object(Field(None, ctype, 0), *values[place])
        elif isinstance(ctype, Pointer) and not isinstance(value, Undefined) and value[0]:
            lines.append(f"it points at: {inspector.describe(value).removeprefix('at ')}")
        return Result(ctype, value, text, lines)
