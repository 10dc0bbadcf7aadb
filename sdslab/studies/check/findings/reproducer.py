"""A failing script as a few statements of C, which `sdslab run` takes as they are."""

from collections.abc import Mapping
from itertools import count

from attrs import frozen

from emu import OutOfBounds
from emu.c.syntax.tokens import quoted
from sds import StringLibrary
from sdslab.studies.check.model.calls import (
    EXPAND,
    Argument,
    Bytes,
    Call,
    Holder,
    S,
    Script,
    Wide,
    Word,
)
from sdslab.studies.check.model.content import Content
from sdslab.studies.check.model.contracts import CONTRACTS
from sdslab.studies.check.model.invariants import WRONG_SIZE, Violation
from sdslab.studies.check.model.promises import Shape
from sdslab.studies.check.model.results import Outcome

_NEAR_SIZE_MAX = 1 << 24
_IN_PLACE_UP_TO = 40
_EXPAND = (
    "sds expand(const sds name, void *context) {",
    '    if (!strcmp(name, "?")) return NULL;',
    '    return sdscatlen(sdscatsds(sdsnew("<"), name), ">", 1);',
    "}",
)


def size_in_c(size: int, size_max: int) -> str:
    for name, limit in (("SIZE_MAX", size_max), ("SIZE_MAX / 2", size_max // 2)):
        if size == limit:
            return name
        if 0 < limit - size < _NEAR_SIZE_MAX and size > 1 << 31:
            return f"{name} - {limit - size}"
    if size == -(1 << 63):
        return "LLONG_MIN"
    return f"{size}u" if size >= 1 << 63 else str(size)


def string_in_c(content: bytes) -> str:
    # Octal escapes end after three digits, and one for ? keeps it out of a trigraph.
    return quoted(content).replace("?", r"\077")


def character_in_c(byte: int) -> str:
    return f"'{chr(byte)}'" if bytes([byte]).isalnum() or byte == ord("#") else str(byte)


def int_in_c(value: int) -> str:
    if value == -(1 << 31):
        return "INT_MIN"
    return f"{value}u" if value >= 1 << 31 else str(value)


@frozen(kw_only=True)
class Reproducer:
    """`statements` lead to the failure, of which `call` is the last. `report` then prints the
    figures or asserts what should have held."""

    directive: str
    call: str
    statements: tuple[str, ...]
    report: tuple[str, ...]
    cleanup: tuple[str, ...]

    def __str__(self) -> str:
        lines = [self.directive, *self.statements, *self.report, " ".join(self.cleanup)]
        return "\n".join([*lines, ""])


def is_in_place(it: Bytes) -> bool:
    """Whether a call shows these bytes as a literal, rather than by a name."""
    return it.holder in (Holder.DATA, Holder.TEXT) and it.content.size <= _IN_PLACE_UP_TO


class _Writer:
    """Collects the statements that arguments need, and those that free them."""

    def __init__(self, size_max: int, *, exact_buffers: bool = False) -> None:
        self.statements: list[str] = []
        self.cleanup: list[str] = []
        self._size_max, self._exact_buffers = size_max, exact_buffers
        self._taken: set[str] = set()
        self._has_string = False

    def _fresh(self, stem: str) -> str:
        names = (f"{stem}{number}" if number > 1 else stem for number in count(1))
        self._taken.add(name := next(name for name in names if name not in self._taken))
        return name

    def _buffer(self, stem: str, content: Content, size: int, allocator: str = "") -> str:
        name = self._fresh(stem)
        runs = sorted(content.placed(), key=lambda each: isinstance(each[1], bytes))
        taken = f"{allocator}({size})" if allocator else f"calloc({size}, 1)"
        self.statements.append(f"char *{name} = {taken};")
        for offset, run in runs:
            at = f"{name} + {offset}" if offset else name
            if isinstance(run, bytes):
                self.statements.append(f"memcpy({at}, {string_in_c(run)}, {len(run)});")
            elif run[0] is not None:
                self.statements.append(f"memset({at}, {character_in_c(run[0])}, {run[1]});")
        if allocator != "sds_malloc":
            self.cleanup.append(f"free({name});")
        return name

    def _pointer(self, it: Bytes) -> str:
        content, size = it.content, it.content.size
        if it.holder is Holder.BLOCK:
            return self._buffer("old", content, size, "sds_malloc")
        if it.holder is Holder.BUFFER:
            return self._buffer("buffer", content, size, "malloc")
        if it.holder is Holder.STRING:
            source, name = self._pointer(Bytes(Holder.TEXT, content)), self._fresh("other")
            self.statements.append(f"sds {name} = sdsnewlen({source}, {size});")
            self.cleanup.append(f"sdsfree({name});")
            return name
        # A literal's own NUL would hide a read one byte too far.
        if is_in_place(it) and not (self._exact_buffers and it.holder is Holder.DATA):
            return string_in_c(bytes(content))
        return self._buffer("data", content, size + (it.holder is Holder.TEXT))

    def _argument(self, it: Argument) -> str:
        if isinstance(it, int):
            return size_in_c(it, self._size_max)
        if isinstance(it, Wide):
            suffix = "ULL" if it.value >= 1 << 63 else "LL"
            return "LLONG_MIN" if it.value == -(1 << 63) else f"{it.value}{suffix}"
        if isinstance(it, Word):
            if it is EXPAND:
                self.statements[:0] = _EXPAND
            return it.value
        if isinstance(it, Bytes):
            return self._pointer(it)
        elements, name = ", ".join(map(self._pointer, it)), self._fresh("parts")
        self.statements.append(f"char *{name}[] = {{{elements}}};")
        return name

    def expression(self, call: Call) -> str:
        if call.function == "memset":
            offset, byte, size = (it for it in call.arguments if isinstance(it, int))
            return f"memset(s + {offset}, {character_in_c(byte)}, {size})"
        is_variadic = call.function in ("sdscatfmt", "sdscatprintf")
        arguments = [
            # Behind `...` a number has the type that it is spelt with.
            int_in_c(it) if is_variadic and isinstance(it, int) else self._argument(it)
            for it in call.arguments
        ]
        return f"{call.function}({', '.join(arguments)})"

    def statement(self, call: Call, failing: int = 0) -> None:
        """Add a call's statements."""
        expression, add = self.expression(call), self.statements.append
        shape = CONTRACTS[call.function].shape if call.function in CONTRACTS else Shape.EDITS
        if failing:
            add(f"void fail_allocation(int); fail_allocation({failing});")
        if shape is Shape.NEW and self._has_string:
            add(f"sds {(name := self._fresh('former'))} = s;")
            self.cleanup.append(f"sdsfree({name});")
        elif shape is Shape.RENEWS and failing:
            # After a NULL the caller still owns its string.
            add(f"sds result = {expression};")
            add("if (result) s = result;")
            return
        if shape in (Shape.NEW, Shape.RENEWS):
            add(f"s = {expression};" if self._has_string else f"sds s = {expression};")
            if not self._has_string:
                self.cleanup.insert(0, "sdsfree(s);")
            self._has_string = True
        elif shape is Shape.SPLITS:
            add(f"int count = -1; sds *tokens = {expression};")
            self.cleanup.append("sdsfreesplitres(tokens, count);")
        elif shape is Shape.ALLOCATES:
            add(f"char *block = {expression};")
            self.cleanup.append("sds_free(block);")
        elif shape is Shape.ADDRESS:
            add(f"long long {self._result()} = (char *){expression} - s;")
        elif shape is Shape.NUMBER or call.function == "sdscopytobuffer":
            add(f"long long {self._result()} = {expression};")
        else:
            add(f"{expression};")
            if shape is Shape.FREES and S in call.arguments:
                self.cleanup.remove("sdsfree(s);")

    def _result(self) -> str:
        """Only the last result is looked at, so an earlier one gives up the name."""
        earlier = self._fresh("unused")
        self.statements[:] = [
            line.replace("long long result =", f"long long {earlier} =") for line in self.statements
        ]
        return "result"


def call_in_c(call: Call, size_max: int) -> str:
    return _Writer(size_max).expression(call)


def _report(lib: StringLibrary, violation: Violation, outcome: Outcome) -> list[str]:
    if violation.proof:
        return [f"assert({violation.proof});"]
    if not outcome.anatomy or violation.invariant == "leak":
        return []
    s = violation.subject
    alloc = f"sdsalloc({s})" if lib.has("sdsalloc") else f"sdslen({s}) + sdsavail({s})"
    shown = {"len": f"sdslen({s})", "alloc": alloc}
    if violation.invariant == "sdsAllocSize differs":
        shown = {"sdsAllocSize": f"sdsAllocSize({s})"}
    # sdsAllocPtr stays right once a fix has changed the header, but not while a wrap has ruined it.
    can_ask = lib.has("sdsAllocPtr") and not outcome.doubt
    start = f"sdsAllocPtr({s})" if can_ask else f"{s} - {outcome.anatomy.header}"
    shown["block"] = f"malloc_usable_size({start})"
    labels = ", ".join(f"{label} %zu" for label in shown)
    return [f'printf("{labels}\\n",', f"       {', '.join(shown.values())});"]


def directive_of(flags: Mapping[str, object]) -> str:
    """The comment that tells `sdslab run` the configuration."""
    words = (f"--{flag.replace('_', '-')} {value}" for flag, value in flags.items())
    return f"// sdslab: {' '.join(words)}"


def reproducer(
    lib: StringLibrary,
    flags: Mapping[str, object],
    script: Script,
    violation: Violation,
    outcome: Outcome,
) -> Reproducer:
    size_max = lib.machine.target.size_max
    writer = _Writer(size_max, exact_buffers=isinstance(outcome.fault, OutOfBounds))
    for call in script.calls[:-1]:
        writer.statement(call)
    writer.statement(script.calls[-1], script.failing)
    if outcome.in_sdsfree and "sdsfree(s);" in writer.cleanup:
        writer.cleanup.remove("sdsfree(s);")
        writer.statements.append("sdsfree(s);")
    if violation.invariant == WRONG_SIZE:
        writer.cleanup.append("assert(zmalloc_used_memory() == 0);")
    return Reproducer(
        directive=directive_of(flags),
        call=call_in_c(script.calls[-1], size_max),
        statements=tuple(writer.statements),
        report=tuple(_report(lib, violation, outcome)),
        cleanup=tuple(writer.cleanup),
    )
