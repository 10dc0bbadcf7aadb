import io
import re
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from itertools import accumulate

from rich.text import Text

from emu import Fault, Field, UnknownName
from emu.c.errors import CompileError, SourceFile
from emu.c.native.stdlib import Exit
from emu.c.tokens import lines
from emu.c.values import Pointer, Undefined
from emu.ctype import Integer, spell
from sds import dissect
from sdslab.cli import options
from sdslab.cli.prompt import line_editing, typed_lines
from sdslab.config import AXES
from sdslab.errors import InputError
from sdslab.runner import Environment
from sdslab.runner.session import Session
from sdslab.views.diagnostics import compile_error_lines, fault_lines, warning_lines
from sdslab.views.dump import show_block
from sdslab.views.examine import examine
from sdslab.views.runs import show_diagnostics, write_program_output
from sdslab.views.terminal import Cell, Terminal, printable

_BLOCKS_LISTED = 50
_HELP = """\
Type C: declarations, statements, functions, #define. An expression shows its
value, its type and its arithmetic. Try:  sds s = sdsnew("hello");  then  s[-1]

  x/16xb EXPR    memory, as in gdb (?? never written, xx freed, -- unmapped)
  :string EXPR   an SDS's whole block, labelled
  :heap          the live blocks
  :vars          your variables
  :target NAME   replay everything so far on another target; likewise
                 :allocator, :release and :headers
  :quit          or Ctrl-D"""


def command(
    target: options.Targets = None,
    allocator: options.Allocators = None,
    release: options.Releases = None,
    headers: options.Headers = None,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
) -> None:
    """Type C and watch the bytes. :help lists its commands."""
    implementation = options.open_source(source, include, define, needed=False)
    configs = options.configurations(target, allocator, release, headers, source=implementation)
    environment_for = partial(Environment, include=include or (), define=define or ())
    repl = _Repl(Session(options.only(configs, "the REPL"), environment_for))
    interactive = sys.stdin.isatty()
    if isinstance(sys.stdin, io.TextIOWrapper):
        sys.stdin.reconfigure(errors="surrogateescape")
    if interactive:
        repl.terminal.say(f"C on {configs[0]}. :help for help.")
    with line_editing("repl", repl.words) if interactive else nullcontext():
        for text in typed_lines("c> ", _is_complete):
            if not repl.handle(text.removeprefix("\ufeff")):
                break


def _is_complete(text: str) -> bool:
    """Whether brackets and comments are closed, and no statement still lacks its body."""
    try:
        tokens = [token.text for line in lines(SourceFile("", text)) for token in line]
    except CompileError:
        return False
    if text.endswith("\n\n") or not tokens:
        return True
    depth = sum(map(tokens.count, "([{")) - sum(map(tokens.count, ")]}"))
    # `for (...)` awaits its body only if the first bracket's partner is the last token.
    inner = accumulate((token == "(") - (token == ")") for token in tokens[1:-1])
    awaits_body = tokens[0] in ("if", "for", "while", "switch") and all(inner)
    return depth <= 0 and not awaits_body and not text.endswith("\\\n")


class _Repl:
    def __init__(self, session: Session) -> None:
        self.session, self.terminal = session, Terminal()
        self._commands: dict[str, Callable[[str], None]] = {
            "help": lambda _: self.terminal.line(_HELP),
            "string": self._string,
            "heap": self._heap,
            "vars": self._variables,
            "print": self._evaluate,
            "p": self._evaluate,
            **{axis: partial(self._switch, axis) for axis in AXES},
        }

    def words(self) -> list[str]:
        return [*self.session.names(), ":quit", *(f":{name}" for name in self._commands)]

    def handle(self, text: str) -> bool:
        """Return whether to go on."""
        word, _, rest = text.partition(" ")
        name = word.removeprefix(":")
        # The colon may be left out, unless the word is one of the user's own names.
        is_command = word.startswith(":") or name not in self.session.unit.names.maps[0]
        if is_command and name in ("quit", "exit", "q") and not rest:
            return False
        match = re.fullmatch(r"x/([0-9]*[a-z]*)\s+(.+)", text, re.DOTALL)
        # With a variable called x, `x/2 + 1` is a division.
        divides = match and match[1].isdigit() and "x" in self.session.unit.names
        try:
            if match and not divides:
                for line in examine(
                    self.session.environment.machine, match[1], self._pointer(match[2])[0]
                ):
                    self.terminal.line(line)
            elif is_command and name in self._commands:
                self._commands[name](rest.strip())
            elif word.startswith(":"):
                raise InputError(f"there is no command {word}; try :help")
            else:
                self._evaluate(text)
        except Exit:
            return False
        except Fault as fault:
            show_diagnostics(fault_lines(fault))
        except CompileError as error:
            show_diagnostics(compile_error_lines(error))
        except (InputError, UnknownName) as error:
            show_diagnostics([f"error: {error}"])
        except KeyboardInterrupt:
            show_diagnostics(["note: interrupted"])
        return True

    def _evaluate(self, text: str) -> None:
        warnings = self.session.environment.runtime.warnings
        try:
            result = self.session.enter(text)
        finally:
            stdout, stderr = self.session.take_output()
            write_program_output(stdout + b"\n" * (stdout[-1:] not in b"\n"), stderr)
            show_diagnostics(warning_lines(list(warnings)))
            warnings.clear()
        if result:
            self.terminal.line(
                Text.assemble(
                    (f"({spell(result.type)}) ", "cyan"), (printable(result.text), "bold")
                )
            )
            for line in result.explanation:
                self.terminal.line(f"  {line}")

    def _pointer(self, text: str) -> Pointer:
        result = self.session.enter(text.rstrip("; "))
        value = result.value if result else None
        if result and isinstance(result.type, Integer) and not isinstance(value, Undefined):
            return result.value & self.session.environment.machine.target.size_max, None
        if type(value) is not tuple:
            raise InputError(f"{text or 'nothing'} is not an address")
        return value

    def _string(self, text: str) -> None:
        environment, pointer = self.session.environment, self._pointer(text)
        environment.runtime.check(pointer, 0)
        block = environment.lib.heap.block_at(pointer[0] - 1)
        if block is None or not self.session.inspector.is_header_size(pointer[0] - block.start):
            raise InputError(f"{text} does not point just past an SDS header on the heap")
        anatomy = dissect(environment.lib, pointer[0])
        self.terminal.heading(anatomy.type_name)
        show_block(self.terminal, environment.machine, anatomy)

    def _heap(self, _: str) -> None:
        environment, inspector = self.session.environment, self.session.inspector
        objects, rows = list(environment.runtime.heap_objects()), list[list[Cell]]()
        for it in objects[:_BLOCKS_LISTED]:
            inspector.notice_stored(it)
        for it in objects[:_BLOCKS_LISTED]:
            anatomy, what = inspector.anatomy(it), inspector.parts(it)[0]
            what += f", len {anatomy.len}, alloc {anatomy.alloc}" if anatomy else ""
            names = [
                variable.name
                for variable, own in self.session.variables()
                if any(target is it for _, target in inspector.stored_pointers(own).values())
            ]
            rows.append(
                [f"{it.start:#x}", it.block.requested, it.block.size, what, ", ".join(names)]
            )
        if rows:
            self.terminal.table(["<block", "requested", "usable", "~holds", "~reached by"], rows)
        stats = environment.lib.heap.stats()
        self.terminal.say(
            f"Live blocks: {stats.blocks:,}. Bytes: {stats.requested:,} requested,"
            f" {stats.allocated:,} allocated, {stats.active:,} active, {stats.mapped:,} mapped."
        )

    def _variables(self, _: str) -> None:
        for variable, it in self.session.variables():
            value = self.session.inspector.show_object(Field(None, variable.type, 0), it.start, it)
            self.terminal.line(f"{spell(variable.type, variable.name)} = {value}")

    def _switch(self, axis: str, name: str) -> None:
        config = self.session.environment.config
        if name:
            named = options.configurations(*([name] if a == axis else None for a in AXES))
            chosen = options.only(named, "the REPL")
            config = config._replace(**{axis: getattr(chosen, axis)})
            config = config._replace(source=None) if axis == "release" else config
            self.session, failures = self.session.switched(config)
            for text, failure in failures:
                show_diagnostics([f"warning: replaying `{text}`: {failure.message}"])
        self.terminal.say(f"Now on {config}.")
