"""The functions that append formatted text.

They append in the same pieces as the C, because the pieces decide how the string grows.
"""

import re
from collections.abc import Callable, Iterable

from emu import OutOfBounds, libc
from emu.faults import access_fault
from emu.libc import Chars
from emu.printf import Arguments, format_c
from sds.arguments import escape
from sds.core import Core

_STACK_BUFFER = 1024
_CATFMT_PIECE = re.compile(rb"%.?|[^%]", re.DOTALL)
_TEMPLATE_PIECE = re.compile(rb"(?P<text>[^{]+)|\{(?P<brace>\{)|\{(?P<name>[^}]*)\}|\{")
_REPR_PIECE = re.compile(rb"(?P<run>[ !#-\[\]-~]+)|.", re.DOTALL)
_PLAIN = libc.PRINTABLE.translate(None, b'\\" ')


class FormattingFunctions(Core):
    def sdscatvprintf(self, s: int, fmt: Chars, ap: Iterable[Chars] | Arguments) -> int:
        """Append as printf would, with the arguments in a list."""
        template = libc.c_string(self.machine, fmt)
        arguments = ap if isinstance(ap, Arguments) else Arguments(self.machine, ap)
        text = format_c(self.machine, template, arguments)
        # Long output passes through a heap buffer, which can itself run out of memory.
        scratch_size = max(2 * len(template), len(text) + 1)
        scratch = self.zmalloc.malloc(scratch_size) if scratch_size > _STACK_BUFFER else 0
        s = self._append(s, text) if self.release.printf_keeps_nul else self.sdscat(s, text)
        self.heap.free(scratch)
        return s

    def sdscatprintf(self, s: int, fmt: Chars, *args: Chars) -> int:
        return self.sdscatvprintf(s, fmt, args)

    def sdscatfmt(self, s: int, fmt: Chars, *args: Chars) -> int:
        """Append with SDS's own formats: %s C string, %S SDS, %i int, %I long long, %u and %U
        their unsigned twins, %% a percent sign."""
        return self.catfmt_arguments(s, fmt, Arguments(self.machine, args))

    def catfmt_arguments(self, s: int, fmt: Chars, arguments: Arguments) -> int:
        """sdscatfmt for a caller that checks the arguments' types."""
        template = libc.c_string(self.machine, fmt)
        end = self.sdslen(s)
        if self.release.catfmt_reserves:
            s = self.sdsMakeRoomFor(s, 2 * len(template))
        for piece in _CATFMT_PIECE.findall(template):
            s = self.sdsMakeRoomFor(s, 1)
            source, count = self._catfmt_piece(piece, arguments)
            s = self.sdsMakeRoomFor(s, count)
            libc.memmove(self.machine, self._catfmt_cursor(s, end, count), source, count)
            header = self._header(s)
            header.set_len(s, header.get_len(s) + count)
            end += count
        self.machine.write(self._catfmt_cursor(s, end, 1), b"\0")
        return s

    def _catfmt_cursor(self, s: int, end: int, size: int) -> int:
        """The C keeps its place in an int or a long, which from 2 GiB may turn negative."""
        types = self.machine.types
        address = s + (types.long if self.release.wide_indexes else types.int).wrap(end)
        block = self.heap.block_at(s - 1) if size and address < s else None
        if block and address < block.start:
            raise access_fault("write", address & self._size_max, size, block)
        return address

    def _catfmt_piece(self, piece: bytes, arguments: Arguments) -> tuple[Chars, int]:
        types, conversion = self.machine.types, piece.decode("latin-1")
        integers = {"%i": types.int, "%I": types.llong, "%u": types.uint, "%U": types.ullong}
        if conversion in integers:
            digits = b"%d" % arguments.integer(conversion, integers[conversion])
            return digits, len(digits)
        if conversion == "%s":
            chars = arguments.chars(conversion)
            return chars, libc.strlen(self.machine, chars)
        if conversion == "%S":
            string = arguments.address(conversion)
            return string, self.sdslen(string)
        if conversion != "%":
            return piece[-1:], 1
        if not self.release.catfmt_ends_at_percent:
            raise OutOfBounds("sdscatfmt reads past the end of a format that ends in %")
        return b"", 0

    def sdscatrepr(self, s: int, p: Chars, len: int) -> int:
        """Append `len` bytes in double quotes, escaped so that sdssplitargs reads them back."""
        count = len & self._size_max
        if self.release.repr_reserves:
            s = self.sdsMakeRoomFor(s, count + 2)
        s = self._append(s, b'"')
        data = libc.fetch(self.machine, p, count)
        if self.release.repr_appends_runs:
            pieces = (piece["run"] or escape(piece[0]) for piece in _REPR_PIECE.finditer(data))
        else:
            pieces = (escape(bytes([byte])) for byte in data)
        for piece in pieces:
            s = self._append(s, piece)
        return self._append(s, b'"')

    def sdsneedsrepr(self, s: int) -> int:
        """1 if the string has a space, or a byte that sdscatrepr would escape."""
        return int(bool(self._content(s).translate(None, _PLAIN)))

    def sdstemplate(
        self, template: Chars, cb_func: Callable[[int, int], int | None], cb_arg: int = 0
    ) -> int:
        """Expand `{name}` and `{{`. `cb_func(name, cb_arg)` gets the name as an SDS and returns a
        new SDS, which is freed here. If it returns NULL, or a brace stays open, so does this."""
        result = self.sdsempty()
        for piece in _TEMPLATE_PIECE.finditer(libc.c_string(self.machine, template)):
            if text := piece["text"] or piece["brace"]:
                result = self._append(result, text)
                continue
            value = None
            if piece["name"] is not None:
                name = self.sdsnew(piece["name"])
                value = cb_func(name, cb_arg)
                self.sdsfree(name)
            if not value:
                self.sdsfree(result)
                return 0
            result = self.sdscat(result, value)
            self.sdsfree(value)
        return result
