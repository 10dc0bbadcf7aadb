"""<stdio.h>: output only, to stdout, stderr or a buffer."""

from emu import libc
from emu.c.closures import remaining_arguments
from emu.c.native.strings import text_at, write_at
from emu.c.runtime import Runtime
from emu.c.values import Pointer, Value, VariadicArguments, defined
from emu.ctype import CType, Integer, spell
from emu.ctype import Pointer as PointerType
from emu.faults import UndefinedBehaviour
from emu.printf import Arguments, format_c

_STDOUT: Pointer = (1, None)


class TypedArguments(Arguments):
    """A C caller's arguments, checked against what the format says that they are."""

    def __init__(self, runtime: Runtime, arguments: VariadicArguments | Pointer) -> None:
        super().__init__(runtime.machine, ())
        self._runtime = runtime
        va_list = (1, arguments) if isinstance(arguments, VariadicArguments) else arguments
        self._typed = iter(remaining_arguments(va_list))

    def _take(self, conversion: str, wanted: CType) -> tuple[CType, Value]:
        for ctype, value in self._typed:
            if ctype is None:
                return wanted, (value, None) if isinstance(wanted, PointerType) else value
            return ctype, defined(value, f"what {conversion} prints")
        raise UndefinedBehaviour(f"the format has no argument for {conversion}")

    def integer(self, conversion: str, ctype: Integer) -> int:
        passed, value = self._take(conversion, ctype)
        if not isinstance(passed, Integer | PointerType):
            raise UndefinedBehaviour(f"{conversion} takes an integer, not {spell(passed)}")
        number = value[0] if isinstance(passed, PointerType) else value
        if passed.size == ctype.size:
            return ctype.wrap(number)
        problem = f"{conversion} takes {ctype.size} bytes, but {spell(passed)} has {passed.size}"
        # In a 64-bit register the mistake usually goes unnoticed; on a 32-bit stack it does not.
        if self.machine.target.bits == 32 or (number < 0 and passed.size < ctype.size):
            raise UndefinedBehaviour(problem)
        self._runtime.warn(problem)
        return ctype.wrap(number)

    def chars(self, conversion: str) -> libc.Chars:
        passed, value = self._take(conversion, self.machine.types.void_pointer)
        if not isinstance(passed, PointerType):
            raise UndefinedBehaviour(f"{conversion} takes a pointer, not {spell(passed)}")
        self._runtime.check(value, 0 if "." in conversion else 1)
        return int(value[0])


class Stdio:
    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime

    def _format(self, template: Pointer, arguments: VariadicArguments | Pointer) -> bytes:
        runtime = self._runtime
        typed = TypedArguments(runtime, arguments)
        return format_c(runtime.machine, text_at(runtime, template), typed)

    def _emit(self, file: Pointer, data: bytes) -> int:
        streams = {1: self._runtime.stdout, 2: self._runtime.stderr}
        if file[0] not in streams:
            raise UndefinedBehaviour(f"{file[0]:#x} is neither stdout nor stderr")
        self._runtime.write_output(streams[file[0]], data)
        return len(data)

    def fprintf(self, file: Pointer, template: Pointer, rest: VariadicArguments | Pointer) -> int:
        return self._emit(file, self._format(template, rest))

    def printf(self, template: Pointer, rest: VariadicArguments | Pointer) -> int:
        return self.fprintf(_STDOUT, template, rest)

    def snprintf(
        self, buffer: Pointer, size: int, template: Pointer, rest: VariadicArguments | Pointer
    ) -> int:
        text = self._format(template, rest)
        write_at(self._runtime, buffer, text[: size - 1] + b"\0" if size else b"")
        return len(text)

    def sprintf(self, buffer: Pointer, template: Pointer, rest: VariadicArguments | Pointer) -> int:
        return self.snprintf(buffer, self._runtime.machine.target.size_max, template, rest)

    vprintf, vfprintf, vsprintf, vsnprintf = printf, fprintf, sprintf, snprintf

    def fputs(self, text: Pointer, file: Pointer) -> int:
        self._emit(file, text_at(self._runtime, text))
        return 1

    def puts(self, text: Pointer) -> int:
        return self._emit(_STDOUT, text_at(self._runtime, text) + b"\n")

    def fputc(self, byte: int, file: Pointer) -> int:
        self._emit(file, bytes([byte & 0xFF]))
        return byte & 0xFF

    putc = fputc

    def putchar(self, byte: int) -> int:
        return self.fputc(byte, _STDOUT)

    def fwrite(self, data: Pointer, size: int, count: int, file: Pointer) -> int:
        if size * count:
            self._runtime.check(data, size * count)
            self._emit(file, libc.fetch(self._runtime.machine, data[0], size * count))
        return count if size else 0

    def fflush(self, file: Pointer) -> int:
        """Nothing is buffered."""
        return 0
