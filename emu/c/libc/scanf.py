"""<stdio.h>: scanf and its kin, which read as glibc's do and check each destination's type."""

import re

from emu import floats
from emu.c.libc import Functions
from emu.c.libc.access import new_text, store_number, text_at, write_at
from emu.c.libc.printf import Rest, TypedArguments
from emu.c.libc.strtol import SPACE, clamped, leading_integer, leading_real
from emu.c.runtime.core import Runtime
from emu.c.runtime.files import STDIN, Stream
from emu.c.runtime.values import Pointer
from emu.ctype import Floating, Integer, Opaque, innermost, spell
from emu.ctype import Pointer as PointerType
from emu.faults import NotModelled, UndefinedBehaviour
from emu.printf import integer_type

HEADERS = {
    "stdio.h": """
        int scanf(const char *, ...); int vscanf(const char *, va_list);
        int fscanf(FILE *, const char *, ...); int vfscanf(FILE *, const char *, va_list);
        int sscanf(const char *, const char *, ...);
        int vsscanf(const char *, const char *, va_list);
    """,
}

_DIRECTIVE = re.compile(
    rb"""(?P<space>\s+) | (?P<literal>[^%])
       | %(?P<skip>\*)?(?P<width>\d{1,10})?(?P<new>m)?(?P<length>hh|h|ll|l|j|z|t|q|L)?
          (?P<letter>\[\^?\]?[^]]*\]|.?)""",
    re.VERBOSE | re.DOTALL,
)
_BASES = {b"d": 10, b"u": 10, b"i": 0, b"o": 8, b"x": 16, b"X": 16, b"p": 16}
_LETTERS = {*_BASES, *(bytes([byte]) for byte in b"%cs[aefgAEFG")}
_DANGLING_EXPONENT = re.compile(rb"[eE][-+]?")
_LONGEST_NUMBER = 1024
_NEWLINE = 10


class _Mismatch(Exception):
    """The input is not what the format asks for, or has ended."""


def _scan_set(text: bytes) -> bytes:
    """The bytes that `[a-z]` or `[^,]` matches."""
    inside = text[1:-1].removeprefix(b"^")
    members = set(
        re.sub(rb"(?s)(.)-(.)", lambda m: bytes(range(m[1][0], m[2][0] + 1)) or m[0], inside)
    )
    return bytes(set(range(256)) - members if text[1:2] == b"^" else members)


_NOT_SPACE = bytes(set(range(256)) - set(SPACE))


class _Scan:
    """One call."""

    def __init__(self, runtime: Runtime, stream: Stream, rest: Rest) -> None:
        self._runtime, self._stream, self._types = runtime, stream, runtime.machine.types
        self._arguments, self._start = TypedArguments(runtime, rest), stream.tell()
        self._stored = 0
        self._starved = False

    def run(self, template: bytes) -> int:
        stream = self._stream
        try:
            for directive in _DIRECTIVE.finditer(template):
                self._runtime.charge(60)
                self._follow(directive)
        except _Mismatch:
            stream.misses += 1
            cause = "the input had ended" if self._starved else "the input did not match"
            for destination in self._arguments.pointers_left():
                self._runtime.origins.missed(destination, f"{cause}, so nothing was stored")
            return -1 if self._starved and not self._stored else self._stored
        stream.misses = 0
        return self._stored

    def _ahead(self, limit: int) -> bytes:
        """No further than the end of the line, since a terminal has not sent the next."""
        data = self._stream.peek(limit, _NEWLINE)
        if not data:
            self._stream.at_end = self._stream.readable
        return data

    def _run_of(self, allowed: bytes, limit: int | None = None) -> bytes:
        taken = bytearray()
        while limit is None or len(taken) < limit:
            line = self._ahead(256 if limit is None else min(limit - len(taken), 256))
            count = len(line) - len(line.lstrip(allowed))
            taken += line[:count]
            self._stream.skip(count)
            if count < len(line) or not line:
                break
        self._runtime.charge(len(taken) // 16)
        return bytes(taken)

    def _require_input(self) -> None:
        self._starved = not self._ahead(1)
        if self._starved:
            raise _Mismatch

    def _follow(self, directive: re.Match[bytes]) -> None:
        letter, width = directive["letter"], int(directive["width"] or 0) or None
        if directive["space"] or (letter is not None and letter[:1] not in (b"c", b"[", b"n")):
            self._run_of(SPACE)
        if directive["space"]:
            return
        if letter == b"n":
            self._store(directive, self._stream.tell() - self._start, counts=False)
            return
        if letter is not None and letter[:1] not in _LETTERS:
            raise UndefinedBehaviour(
                f"{directive[0].decode('latin-1')!r} is not a scanf conversion"
            )
        self._require_input()
        if letter is None or letter == b"%":
            if not self._run_of(letter or directive["literal"], 1):
                raise _Mismatch
        elif letter == b"c":
            self._store_text(directive, self._stream.read(width or 1))
        elif letter[:1] in b"s[":
            text = self._run_of(_NOT_SPACE if letter == b"s" else _scan_set(letter), width)
            if not text:
                raise _Mismatch
            self._store_text(directive, text + b"\0")
        else:
            self._store(directive, self._number(letter, width))

    def _number(self, letter: bytes, width: int | None) -> int | float:
        data = self._ahead(min(width or _LONGEST_NUMBER, _LONGEST_NUMBER))
        if letter in _BASES:
            value, length = leading_integer(data, _BASES[letter])
        else:
            value, length = leading_real(data)  # type: ignore[assignment]
            if length and (dangling := _DANGLING_EXPONENT.match(data, length)):
                length = dangling.end()
        # A sign is taken before it is known that no digit follows.
        self._stream.skip(length or int(data[:1] in b"+-"))
        if not length:
            raise _Mismatch
        if length == len(data) and length != width:
            self._ahead(1)
        return value

    def _destination(
        self, directive: re.Match[bytes], stored: Integer | Floating | PointerType
    ) -> Pointer:
        conversion = directive[0].decode("latin-1")
        passed, pointer = self._arguments.take(conversion, self._types.void_pointer, "stores to")
        if not isinstance(passed, PointerType):
            raise UndefinedBehaviour(
                f"{conversion} takes an address to store to, not {spell(passed)}; is an & missing?"
            )
        target = innermost(passed.to)
        if isinstance(target, Opaque) or (
            type(target) is type(stored) and target.size == stored.size
        ):
            return pointer  # type: ignore[no-any-return]
        problem = f"{conversion} stores {spell(stored)}, but is given {spell(passed)}"
        if type(target) is not Integer or type(stored) is not Integer or target.size < stored.size:
            raise UndefinedBehaviour(problem)
        self._runtime.warn(f"{problem}, whose other bytes stay as they were")
        return pointer  # type: ignore[no-any-return]

    def _store(self, directive: re.Match[bytes], value: int | float, counts: bool = True) -> None:
        if directive["skip"]:
            return
        runtime, types, length = self._runtime, self._types, directive["length"]
        if isinstance(value, float):
            real = {None: types.float, b"l": types.double}.get(length, types.long_double)
            store_number(
                runtime, self._destination(directive, real), real, floats.rounded(real, value)
            )
        elif directive["letter"] == b"p":
            place = self._destination(directive, types.void_pointer)
            runtime.store_pointer(place, (value & types.target.size_max, None))
        else:
            ctype = integer_type(runtime.machine, length)
            widest = types.integer(
                max(ctype.bits, types.long.bits), signed=directive["letter"] in b"din"
            )
            store_number(
                runtime, self._destination(directive, ctype), ctype, clamped(value, widest)[0]
            )
        self._stored += counts

    def _store_text(self, directive: re.Match[bytes], data: bytes) -> None:
        if directive["skip"]:
            return
        runtime = self._runtime
        if directive["length"]:
            raise NotModelled(f"the conversion {directive[0].decode('latin-1')} is not modelled")
        if directive["new"]:
            place = self._destination(directive, self._types.void_pointer)
            runtime.store_pointer(place, new_text(runtime, data.removesuffix(b"\0")))
        else:
            write_at(runtime, self._destination(directive, self._types.char), data)
        self._stored += 1


class Scanf(Functions):
    def _scan(self, stream: Stream, template: Pointer, rest: Rest) -> int:
        self._runtime.charge(90)
        return _Scan(self._runtime, stream, rest).run(text_at(self._runtime, template))

    def fscanf(self, file: Pointer, template: Pointer, rest: Rest) -> int:
        return self._scan(self._runtime.files.stream(file), template, rest)

    def scanf(self, template: Pointer, rest: Rest) -> int:
        return self.fscanf(STDIN, template, rest)

    def sscanf(self, text: Pointer, template: Pointer, rest: Rest) -> int:
        return self._scan(Stream(bytearray(text_at(self._runtime, text)), "r"), template, rest)

    vfscanf, vscanf, vsscanf = fscanf, scanf, sscanf
