"""Our sds.h for a built-in release, and the bridge from C calls to `sds.Library`."""

from collections.abc import Callable
from functools import partial

from emu.c.native.stdio import TypedArguments
from emu.c.program import Program
from emu.c.values import Pointer, Value, VariadicArguments, defined
from emu.ctype import spell
from sds import SDS_NOINIT, SDS_TYPE_BITS, SDS_TYPE_MASK, Library
from sds.headers import LENGTH_BITS
from sds.prototypes import prototypes

_FREEING = ("sdsfree", "sds_free", "sdsfreesplitres")


def header_text(lib: Library, noinit: int) -> str:
    lines = [f"#include <{name}.h>" for name in ("sys/types", "stdarg", "stdint")]
    lines += ["typedef char *sds;", f"#define SDS_MAX_PREALLOC {lib.release.max_prealloc}"]
    for struct in lib.structs:
        attribute = "__attribute__((packed))" * struct.fields[0].packed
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
            "sdssplitlen": partial(self._split, "sdssplitlen"),
            "sdssplitargs": partial(self._split, "sdssplitargs"),
            "sdstemplate": self._template,
        }
        for name, prototype in prototypes(lib.release).items():
            returns_pointer = prototype.startswith(("sds ", "void *"))
            program.natives[name] = special.get(name, partial(self._plain, name, returns_pointer))

    def _address(self, value: Value) -> Value:
        if isinstance(value, tuple) and value[1] is not None:
            self._runtime.check(value, 0, "use")
        return value[0] if isinstance(value, tuple) else value

    def _plain(self, name: str, returns_pointer: bool, *values: Value) -> Value:
        if name in _FREEING:
            self._runtime.check_free(values[0], name)
        arguments = list(map(self._address, values))
        if name.endswith("newlen") and arguments[0] == self.noinit:
            arguments[0] = SDS_NOINIT
        result = getattr(self._lib, name)(*arguments)
        return self._runtime.pointer_to(result) if returns_pointer else result

    def _formatted(
        self,
        append: Callable[..., int],
        s: Pointer,
        fmt: Pointer,
        rest: VariadicArguments | Pointer,
    ) -> Pointer:
        arguments = TypedArguments(self._runtime, rest)
        return self._runtime.pointer_to(append(self._address(s), self._address(fmt), arguments))

    def _split(self, name: str, *values: Value) -> Pointer:
        runtime, machine = self._runtime, self._lib.machine
        array, count = self._plain(name, False, *values[:-1])
        runtime.check(values[-1], machine.types.int.size, "write")
        machine.store(machine.types.int, values[-1][0], count)
        pointer, size = runtime.pointer_to(array), machine.target.pointer_size
        for slot in range(array, array + count * size, size):
            runtime.store_pointer(
                (slot, pointer[1]), runtime.pointer_to(machine.load_pointer(slot))
            )
        return pointer

    def _template(self, text: Pointer, expand: Pointer, context: Pointer) -> Pointer:
        def callback(name: int, _: int) -> int:
            result = self._program.call_pointer(expand, [self._runtime.pointer_to(name), context])
            return int(self._address(defined(result, "the callback's result")) or 0)

        return self._runtime.pointer_to(self._lib.sdstemplate(self._address(text), callback))
