"""Our sds.h for a built-in release, and the bridge from C calls to `sds.Library`."""

from collections.abc import Callable, Sequence
from functools import partial

from emu.c.libc.access import charge_bytes, length_of, store_number
from emu.c.libc.printf import TypedArguments
from emu.c.program import Program
from emu.c.runtime.values import Pointer, Value, VariadicArguments, defined
from emu.ctype import spell
from sds import SDS_NOINIT, SDS_TYPE_BITS, SDS_TYPE_MASK, Library
from sds.headers import LENGTH_BITS
from sds.prototypes import prototypes
from sdslab.source.calling import SPLITTING

_FREEING = ("sdsfree", "sds_free", "sdsfreesplitres", "sdsfreeVoid", "sdsfreegeneric")
# Where a function takes the data that SDS_NOINIT may stand for.
_INITIAL_DATA = {"sdsnewlen": 0, "sdstrynewlen": 0, "sdswrite": 3, "sdsnewplacement": 3}
_TEXT_ARGUMENT = ("sdsnew", "sdscat", "sdscpy", "sdstrim")  # their last is a C string
_DATA_AND_LENGTH = _INITIAL_DATA | {
    "sdscatlen": 1,
    "sdscpylen": 1,
    "sdscatrepr": 1,
    "sdssplitlen": 0,
}
_ACCESSORS = ("sdslen", "sdsavail", "sdsalloc", "sdssetlen", "sdsinclen", "sdsIncrLen", "sdsclear")
_APPENDING = ("sdscat", "sdsMakeRoomFor")
_CALL_STEPS = 300


def header_text(lib: Library, noinit: int) -> str:
    lines = [f"#include <{name}.h>" for name in ("sys/types", "stdarg", "stdint")]
    lines += ["typedef char *sds;", f"#define SDS_MAX_PREALLOC {lib.release.max_prealloc}"]
    for struct in lib.structs:
        attribute = "__attribute__((packed))" if struct.fields[0].packed else ""
        members = "".join(f"{spell(field.type, field.name or '')}; " for field in struct.fields)
        lines.append(f"struct {attribute} {struct.tag} {{ {members}}};")
    if lib.release.typed_headers:
        lines += [f"#define SDS_TYPE_{bits} {code}" for code, bits in enumerate(LENGTH_BITS)]
        lines += [
            f"#define SDS_TYPE_MASK {SDS_TYPE_MASK}",
            f"#define SDS_TYPE_BITS {SDS_TYPE_BITS}",
            "#define SDS_TYPE_5_LEN(flags) ((flags) >> SDS_TYPE_BITS)",
            "#define SDS_HDR(bits, s) ((struct sdshdr##bits *)((s) - sizeof(struct sdshdr##bits)))",
            "#define SDS_HDR_VAR(bits, s) struct sdshdr##bits *sh = SDS_HDR(bits, s);",
        ]
    if lib.has("SDS_NOINIT"):
        lines.append(f"#define SDS_NOINIT ((const char *){noinit:#x})")
    if lib.has("sdstemplate"):
        lines.append("typedef sds (*sdstemplate_callback_t)(const sds, void *);")
    return "\n".join([*lines, *(f"{prototype};" for prototype in prototypes(lib.release).values())])


class Bridge:
    """Pointers are checked against their objects on the way in, and given one on the way out."""

    def __init__(self, program: Program, lib: Library) -> None:
        self._program, self._runtime, self._lib = program, program.runtime, lib
        self.noinit = self._runtime.literal(b"SDS_NOINIT\0").start
        special: dict[str, Callable[..., Value]] = {
            "sdscatprintf": partial(self._formatted, lib.sdscatvprintf),
            "sdscatvprintf": partial(self._formatted, lib.sdscatvprintf),
            "sdscatfmt": partial(self._formatted, lib.catfmt_arguments),
            **{name: partial(self._split, name) for name in SPLITTING},
            "sdstemplate": self._template,
        }
        for name, prototype in prototypes(lib.release).items():
            returns = prototype.partition(name)[0].strip()
            program.natives[name] = special.get(name, partial(self._plain, name, returns))

    def _address(self, value: Value) -> Value:
        if isinstance(value, tuple) and value[1] is not None:
            self._runtime.check(value, 0, "use")
            value[1].forget_cells()
        elif isinstance(value, tuple) and (it := self._runtime.object_at(value[0])):
            it.forget_cells()
        return value[0] if isinstance(value, tuple) else value

    def _string(self, s: int, given: Sequence[Value] = ()) -> Pointer:
        """The program has what was asked of a new block, and any more that the header records."""
        lib, it = self._lib, self._runtime.pointer_to(s and s - 1)[1]
        if it and it.on_heap:
            with lib.machine.unwatched():
                recorded = s + lib.sdsalloc(s) + 1 - it.start if lib.release.records_usable else 0
            is_new = not any(isinstance(each, tuple) and each[1] is it for each in given)
            self._runtime.as_asked(
                it.start, max(it.block.requested if is_new else it.reach, recorded)
            )
        return s, it

    def _check_data(self, name: str, values: Sequence[Value]) -> None:
        """The library knows only the machine, so hold what it will read to the pointer's object."""
        if name in _TEXT_ARGUMENT and values[-1][0]:
            with self._lib.machine.unwatched():
                length_of(self._runtime, values[-1])
        elif name in _DATA_AND_LENGTH:
            data, length = values[_DATA_AND_LENGTH[name] :][:2]
            if data[1] and data[0] != self.noinit and 0 < length <= data[1].whole.block.size:
                self._runtime.check(data, length)

    def _charge(self, name: str, values: Sequence[Value]) -> None:
        """By the size of all that the function may go through."""
        if name in _ACCESSORS:
            self._runtime.charge(_CALL_STEPS // 5)
            return
        read = values[1:] if name.startswith(_APPENDING) else values
        size = sum(each[1].reach for each in read if isinstance(each, tuple) and each[1])
        charge_bytes(self._runtime, _CALL_STEPS, size)

    def _plain(self, name: str, returns: str, *values: Value) -> Value:
        runtime = self._runtime
        self._charge(name, values)
        if name in _FREEING:
            runtime.check_free(values[0], name)
        arguments = list(map(self._address, values))
        self._check_data(name, values)
        if name in _INITIAL_DATA and arguments[_INITIAL_DATA[name]] == self.noinit:
            arguments[_INITIAL_DATA[name]] = SDS_NOINIT
        result = getattr(self._lib, name)(*arguments)
        if name in ("sds_malloc", "sds_realloc"):
            return runtime.as_asked(result, values[-1])
        if name == "sdsAllocSize" and (it := values[0][1]) and it.on_heap and result > it.reach:
            runtime.as_asked(it.start, result)
        if returns == "sds":
            return self._string(result, values)
        return runtime.pointer_to(result) if returns == "void *" else result

    def _formatted(
        self,
        append: Callable[..., int],
        s: Pointer,
        fmt: Pointer,
        rest: VariadicArguments | Pointer,
    ) -> Pointer:
        self._runtime.charge(2 * _CALL_STEPS)
        arguments = TypedArguments(self._runtime, rest)
        return self._string(append(self._address(s), self._address(fmt), arguments), [s])

    def _split(self, name: str, *values: Value) -> Pointer:
        runtime, machine = self._runtime, self._lib.machine
        array, count = self._plain(name, "", *values[:-1])
        runtime.charge(count * _CALL_STEPS)
        store_number(runtime, values[-1], machine.types.int, count)
        pointer, size = runtime.pointer_to(array), machine.target.pointer_size
        for slot in range(array, array + count * size, size):
            runtime.store_pointer((slot, pointer[1]), self._string(machine.load_pointer(slot)))
        return pointer

    def _template(self, text: Pointer, expand: Pointer, context: Pointer) -> Pointer:
        def callback(name: int, _: int) -> int:
            result = self._program.call_pointer(expand, [self._string(name), context])
            return int(self._address(defined(result, "the callback's result")) or 0)

        return self._string(self._lib.sdstemplate(self._address(text), callback))
