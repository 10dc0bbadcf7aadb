"""The macros that a compiler defines by itself: facts of the target, and GNU's and MSVC's words."""

from collections.abc import Iterator

from emu.ctype import Integer, Scalar
from emu.types import Types

WIDTHS = (8, 16, 32, 64)

_SUFFIXES = {4: "L", 5: "LL"}
_UPDATES = {"add": "+", "sub": "-", "and": "&", "or": "|", "xor": "^"}
_ORDERS = ("RELAXED", "CONSUME", "ACQUIRE", "RELEASE", "ACQ_REL", "SEQ_CST")

_DIALECT = {
    "__inline": "inline",
    "__inline__": "inline",
    "__forceinline": "inline",
    "__restrict": "restrict",
    "__restrict__": "restrict",
    "__volatile__": "volatile",
    "__const": "const",
    "__signed__": "signed",
    "__int8": "char",
    "__int16": "short",
    "__int32": "int",
    "__int64": "long long",
    **dict.fromkeys(("__extension__", "__cdecl", "__stdcall", "__fastcall", "__thread"), ""),
    "_Alignof(x)": "_Alignof(__typeof__(x))",
    "__alignof__(x)": "__builtin_alignof(sizeof(x))",
    "__alignof": "__alignof__",
    "__FUNCTION__": "__func__",
    "__PRETTY_FUNCTION__": "__func__",
    "__DATE__": '"Jan  1 2025"',
    "__TIME__": '"00:00:00"',
    "__has_include": "__has_include",
    **{f"__has_{what}(name)": "0" for what in ("attribute", "builtin", "feature", "extension")},
    "__builtin_expect(value, likely)": "(value)",
    "__builtin_offsetof": "offsetof",
    "__builtin_assume_aligned(pointer, ...)": "((void *)(pointer))",
    "__builtin_prefetch(...)": "((void)0)",
    "__builtin_types_compatible_p(a, b)": "__builtin_compatible(sizeof(a), sizeof(b))",
    **{
        f"__builtin_{name}_overflow(a, b, result)": f"__builtin_overflow('{symbol}', a, b, result)"
        for name, symbol in (("add", "+"), ("sub", "-"), ("mul", "*"))
    },
}


def _changing(change: str, result: str = "__old") -> str:
    start = "__typeof__(&*(p)) __at = (p); __typeof__(*__at) __old = *__at"
    return f"({{ {start}; {change}; {result}; }})"


def _atomics() -> Iterator[tuple[str, str]]:
    """With one thread, every operation is atomic."""
    yield from ((f"__ATOMIC_{name}", str(number)) for number, name in enumerate(_ORDERS))
    for name, symbol in _UPDATES.items():
        for before, after in (
            ("__atomic_fetch_{}", "__atomic_{}_fetch"),
            ("__sync_fetch_and_{}", "__sync_{}_and_fetch"),
        ):
            yield f"{before.format(name)}(p, v, ...)", _changing(f"*__at {symbol}= (v)")
            yield f"{after.format(name)}(p, v, ...)", f"(*(p) {symbol}= (v))"
    swap = "int __same = __old == {0}; if (__same) *__at = (v)"
    yield from {
        "__atomic_load_n(p, order)": "(*(p))",
        "__atomic_load(p, into, order)": "((void)(*(into) = *(p)))",
        "__atomic_store_n(p, v, order)": "((void)(*(p) = (v)))",
        "__atomic_store(p, from, order)": "((void)(*(p) = *(from)))",
        "__atomic_exchange_n(p, v, order)": _changing("*__at = (v)"),
        "__atomic_exchange(p, from, into, order)": (
            "((void)(*(into) = __atomic_exchange_n(p, *(from), 0)))"
        ),
        "__atomic_compare_exchange_n(p, seen, v, ...)": _changing(
            f"__typeof__(&*(seen)) __seen = (seen); {swap.format('*__seen')}; else *__seen = __old",
            "(_Bool)__same",
        ),
        "__atomic_compare_exchange(p, seen, from, ...)": (
            "__atomic_compare_exchange_n(p, seen, *(from))"
        ),
        "__atomic_test_and_set(p, order)": "((_Bool)__atomic_exchange_n(p, 1, order))",
        "__atomic_clear(p, order)": "((void)(*(p) = 0))",
        "__atomic_thread_fence(order)": "((void)0)",
        "__atomic_signal_fence(order)": "((void)0)",
        "__sync_val_compare_and_swap(p, seen, v)": _changing(swap.format("(seen)")),
        "__sync_bool_compare_and_swap(p, seen, v)": _changing(
            swap.format("(seen)"), "(_Bool)__same"
        ),
        "__sync_lock_test_and_set(p, v)": _changing("*__at = (v)"),
        "__sync_lock_release(p)": "((void)(*(p) = 0))",
        "__sync_synchronize()": "((void)0)",
    }.items()


def _limits(prefix: str, ctype: Integer) -> Iterator[tuple[str, str]]:
    unsigned = "U" if not ctype.signed and ctype.rank >= 3 else ""
    suffix = unsigned + _SUFFIXES.get(ctype.rank, "")
    yield f"__{prefix}_MAX__", f"{ctype.max}{suffix}"
    yield f"__{prefix}_MIN__", f"(-{ctype.max}{suffix} - 1)" if ctype.signed else "0"
    yield f"__{prefix}_TYPE__", ctype.name
    yield f"__{prefix}_WIDTH__", str(ctype.bits)


def predefined(types: Types) -> str:
    """The headers are written in terms of these."""
    target, is_lp64 = types.target, types.target.long_size == 8
    named = {"CHAR": types.char, "INT": types.int, "LONG": types.long, "ULONG": types.ulong}
    named |= {"SIZE": types.size_t, "PTRDIFF": types.ptrdiff_t, "WCHAR": types.wchar_t}
    named |= {"SCHAR": types.schar, "SHRT": types.short, "LONG_LONG": types.llong}
    named |= {"INTPTR": types.ptrdiff_t, "UINTPTR": types.size_t}
    named |= {f"INT{bits}": types.integer(bits, signed=True) for bits in WIDTHS}
    named |= {f"UINT{bits}": types.integer(bits, signed=False) for bits in WIDTHS}
    sized: dict[str, Scalar] = {"SHORT": types.short, "INT": types.int, "LONG": types.long}
    sized |= {"LONG_LONG": types.llong, "SIZE_T": types.size_t, "PTRDIFF_T": types.ptrdiff_t}
    sized |= {"FLOAT": types.float, "DOUBLE": types.double, "LONG_DOUBLE": types.long_double}
    sized |= {"POINTER": types.void_pointer}
    flags = [*target.macros, "__STDC__", "__STDC_HOSTED__", "__SDSLAB__"]
    if "__linux__" in target.macros:
        flags += ["__linux", "__unix__", "__unix", "__ELF__"]
    if "__x86_64__" in target.macros:
        flags += ["__x86_64", "__amd64__", "__amd64"]
    if is_lp64:
        flags += ["__LP64__", "_LP64"]
    if not target.char_is_signed:
        flags.append("__CHAR_UNSIGNED__")
    values = dict.fromkeys(flags, "1") | {
        "__STDC_VERSION__": "201112L",
        "__GNUC__": "4",
        "__GNUC_MINOR__": "2",
        "__CHAR_BIT__": "8",
        **{f"__SIZEOF_{name}__": str(ctype.size) for name, ctype in sized.items()},
        "__BIGGEST_ALIGNMENT__": str(target.malloc_alignment),
        "__WORDSIZE": str(target.bits),
        "__ORDER_LITTLE_ENDIAN__": "1234",
        "__ORDER_BIG_ENDIAN__": "4321",
        "__BYTE_ORDER__": "4321" if target.big_endian else "1234",
        "__PRI64__": '"l"' if is_lp64 else '"ll"',
        "__INT64_C(n)": "n##L" if is_lp64 else "n##LL",
    }
    values |= _DIALECT | dict(_atomics())
    for prefix, ctype in named.items():
        values.update(_limits(prefix, ctype))
    return "\n".join(f"#define {name} {value}" for name, value in values.items())
