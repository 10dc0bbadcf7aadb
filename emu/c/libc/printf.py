"""<stdio.h>: printf and its kin, with each argument checked against the format."""

from emu import libc
from emu.c.libc import Functions
from emu.c.libc.access import check_buffer_size, new_text, store_number, text_at, write_at
from emu.c.libc.errno import fail
from emu.c.runtime.core import Runtime
from emu.c.runtime.files import STDOUT
from emu.c.runtime.values import Pointer, Value, VariadicArguments, defined, remaining_arguments
from emu.ctype import Array, CType, Floating, Integer, spell
from emu.ctype import Pointer as PointerType
from emu.faults import UndefinedBehaviour
from emu.printf import Arguments, format_c

HEADERS = {
    "stdio.h": """
        int printf(const char *, ...); int vprintf(const char *, va_list);
        int fprintf(FILE *, const char *, ...); int vfprintf(FILE *, const char *, va_list);
        int sprintf(char *, const char *, ...); int vsprintf(char *, const char *, va_list);
        int snprintf(char *, size_t, const char *, ...);
        int vsnprintf(char *, size_t, const char *, va_list);
        int dprintf(int, const char *, ...); int vdprintf(int, const char *, va_list);
        int asprintf(char **, const char *, ...); int vasprintf(char **, const char *, va_list);
    """,
}


Rest = VariadicArguments | Pointer  # the arguments themselves, or a va_list


class TypedArguments(Arguments):
    """A C caller's arguments. `strings` are the address and size of each that has been read."""

    def __init__(self, runtime: Runtime, arguments: Rest) -> None:
        super().__init__(runtime.machine, ())
        self._runtime = runtime
        va_list = (1, arguments) if isinstance(arguments, VariadicArguments) else arguments
        self._typed = iter(remaining_arguments(va_list))
        self.strings: list[tuple[int, int]] = []

    def take(self, conversion: str, wanted: CType, verb: str = "prints") -> tuple[CType, Value]:
        self._runtime.charge(50)
        for ctype, value in self._typed:
            if ctype is None:
                return wanted, (value, None) if isinstance(wanted, PointerType) else value
            return ctype, defined(value, f"what {conversion} {verb}")
        raise UndefinedBehaviour(f"the format has no argument for {conversion}")

    def pointers_left(self) -> list[Pointer]:
        return [value for _, value in self._typed if type(value) is tuple]

    def integer(self, conversion: str, ctype: Integer) -> int:
        passed, value = self.take(conversion, ctype)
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

    def floating(self, conversion: str, ctype: Floating) -> float:
        passed, value = self.take(conversion, ctype)
        if not isinstance(passed, Floating) or passed.size != ctype.size:
            raise UndefinedBehaviour(f"{conversion} takes a {ctype.name}, not {spell(passed)}")
        return float(value)

    def _pointer(self, conversion: str) -> Pointer:
        passed, value = self.take(conversion, self.machine.types.void_pointer)
        if not isinstance(passed, PointerType):
            raise UndefinedBehaviour(f"{conversion} takes a pointer, not {spell(passed)}")
        target = passed.to.element if isinstance(passed.to, Array) else passed.to
        if conversion[-1] == "s" and target.size > 1:
            self._runtime.warn(f"{conversion} takes a pointer to char, not {spell(passed)}")
        return value  # type: ignore[no-any-return]

    def chars(self, conversion: str) -> libc.Chars:
        pointer = self._pointer(conversion)
        self._runtime.check(pointer, 0 if "." in conversion else 1)
        return pointer[0]

    def string(self, conversion: str, limit: int | None) -> bytes:
        pointer = self._pointer(conversion)
        text = text_at(self._runtime, pointer, limit)
        self.strings.append((pointer[0], len(text) + (len(text) != limit)))
        return text

    def store_count(self, conversion: str, ctype: Integer, count: int) -> None:
        store_number(self._runtime, self._pointer(conversion), ctype, count)


class Printf(Functions):
    def _format(self, template: Pointer, rest: Rest) -> tuple[bytes, list[tuple[int, int]]]:
        """The text, and the strings that went into it."""
        runtime = self._runtime
        arguments, text = TypedArguments(runtime, rest), text_at(runtime, template)
        output = format_c(runtime.machine, text, arguments)
        runtime.charge(30 + len(output) // 64)
        return output, [(template[0], len(text) + 1), *arguments.strings]

    def fprintf(self, file: Pointer, template: Pointer, rest: Rest) -> int:
        files = self._runtime.files
        stream, (text, _) = files.stream(file), self._format(template, rest)
        return len(text) if files.write(stream, text) else -1

    def dprintf(self, descriptor: int, template: Pointer, rest: Rest) -> int:
        files, (text, _) = self._runtime.files, self._format(template, rest)
        stream = files.descriptors.get(descriptor)
        return len(text) if stream and files.write(stream, text) else fail(self._runtime, "EBADF")

    vdprintf = dprintf

    def printf(self, template: Pointer, rest: Rest) -> int:
        return self.fprintf(STDOUT, template, rest)

    def snprintf(self, buffer: Pointer, size: int | None, template: Pointer, rest: Rest) -> int:
        runtime, (text, sources) = self._runtime, self._format(template, rest)
        data = b"" if size == 0 else text[: size and size - 1] + b"\0"
        for start, length in sources:
            if max(start, buffer[0]) < min(start + length, buffer[0] + len(data)):
                raise UndefinedBehaviour(
                    f"the text is written over the string at {start:#x}, which is also an argument;"
                    " format into another buffer",
                    address=start,
                )
        write_at(runtime, buffer, data)
        if size is not None:
            check_buffer_size(runtime, "snprintf", buffer, size)
        return len(text)

    def sprintf(self, buffer: Pointer, template: Pointer, rest: Rest) -> int:
        return self.snprintf(buffer, None, template, rest)

    def asprintf(self, into: Pointer, template: Pointer, rest: Rest) -> int:
        text, _ = self._format(template, rest)
        self._runtime.store_pointer(into, copy := new_text(self._runtime, text))
        return len(text) if copy[0] else -1

    vprintf, vfprintf, vsprintf, vsnprintf, vasprintf = printf, fprintf, sprintf, snprintf, asprintf
