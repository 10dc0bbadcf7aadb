"""The `repl` command: C at a prompt, and the commands that look at memory."""

import io
import re
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

from rich.text import Text

from emu import Fault, Field, UnknownName
from emu.c.errors import CompileError
from emu.c.libc.stdlib import Exit
from emu.c.runtime.values import Pointer, Undefined
from emu.ctype import Integer, spell
from sds import dissect
from sdslab.cli import options
from sdslab.cli.options.axes import Axes
from sdslab.cli.options.programs import LimitOptions, ProgramInputs
from sdslab.cli.prompt import Prompt, line_editing
from sdslab.config import AXES
from sdslab.errors import InputError
from sdslab.runner import Environment, pasting
from sdslab.runner.session import Session
from sdslab.views.terminal import Terminal
from sdslab.views.terminal.dump import show_block
from sdslab.views.terminal.runs import show_diagnostics, write_program_output
from sdslab.views.text import Cell, printable
from sdslab.views.text.diagnostics import compile_error_lines, fault_lines, remark_lines
from sdslab.views.text.examine import examine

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
    *,
    inputs: ProgramInputs,
    limits: LimitOptions,
    axes: Axes,
    source: options.SourceFile = None,
    include: options.Includes = None,
    define: options.Defines = None,
) -> None:
    """Type C a line at a time, and watch the bytes change.

    Each expression shows its value, its type and the pointer arithmetic behind it. Redis's string
    functions, such as sdsnew, are already declared. Type :help at the prompt for more.
    """
    implementation = options.open_source(source, include, define, needed=False)
    config = options.only(axes.configurations(implementation), "the REPL")
    _decode_leniently()
    prompt = Prompt()

    def typed_for_program() -> bytes:
        repl.show_output()
        line = prompt.line("")
        return b"" if line is None else f"{line}\n".encode(errors="surrogateescape")

    environment_for = partial(
        Environment,
        include=include or (),
        define=define or (),
        limits=limits.chosen(),
        stdin=inputs.standard_input(typed_for_program),
        files=inputs.contents(),
    )
    repl = _Repl(Session(config, environment_for))
    if prompt.interactive:
        repl.terminal.say(f"C on {config}. :help for help.")
    with line_editing("repl", repl.words) if prompt.interactive else nullcontext():
        for text in prompt.entries("c> ", pasting.is_complete, pasting.invites, pasting.continues):
            if not repl.handle(text):
                break


def _decode_leniently() -> None:
    """A file may be UTF-16, as PowerShell saves them, or hold bytes that are not UTF-8."""
    stdin = sys.stdin
    if not isinstance(stdin, io.TextIOWrapper):
        return
    can_peek = isinstance(stdin.buffer, io.BufferedReader) and not stdin.isatty()
    head = stdin.buffer.peek(4) if can_peek else b""
    if head.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        stdin.reconfigure(encoding="utf-16", errors="replace")
    else:
        stdin.reconfigure(errors="surrogateescape")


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
            if not sys.stdin.isatty():  # a script has no prompt to go back to
                raise
            show_diagnostics(["note: interrupted"])
        return True

    def show_output(self, ending: bytes = b"") -> None:
        stdout, stderr = self.session.take_output()
        write_program_output(stdout if stdout[-1:] in b"\n" else stdout + ending, stderr)

    def _evaluate(self, text: str) -> None:
        try:
            result = self.session.enter(text)
        finally:
            self.show_output(b"\n")
            warnings, notes = self.session.take_remarks()
            show_diagnostics([*remark_lines("note", notes), *remark_lines("warning", warnings)])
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
                name
                for name, _, own in self.session.variables()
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
            f" {stats.allocated:,} allocated, {stats.active:,} in the pages in use,"
            f" {stats.mapped:,} mapped."
        )

    def _variables(self, _: str) -> None:
        for name, ctype, it in self.session.variables():
            value = self.session.inspector.show_object(Field(None, ctype, 0), it.start, it)
            self.terminal.line(f"{spell(ctype, name)} = {value}")

    def _switch(self, axis: str, name: str) -> None:
        config = self.session.environment.config
        if name:
            named = options.only(Axes().or_else(**{axis: name}).configurations(), "the REPL")
            chosen = getattr(named, axis)
            config = (
                config.on_target(chosen) if axis == "target" else config._replace(**{axis: chosen})
            )
            config = config._replace(source=None) if axis == "release" else config
            self.session, failures = self.session.switched(config)
            for text, failure in failures:
                show_diagnostics([f"warning: replaying `{text}`: {failure.message}"])
        self.terminal.say(f"Now on {config}.")
