"""Our stand-ins for the standard headers, and the macros that a compiler predefines."""

from collections.abc import Iterator

from emu.ctype import Integer
from emu.types import Types

_SUFFIXES = {4: "L", 5: "LL"}
_WIDTHS = (8, 16, 32, 64)


def _limits(prefix: str, ctype: Integer) -> Iterator[str]:
    suffix = "U" * (not ctype.signed and ctype.rank >= 3) + _SUFFIXES.get(ctype.rank, "")
    yield f"#define __{prefix}_MAX__ {ctype.max}{suffix}"
    yield f"#define __{prefix}_MIN__ {f'(-{ctype.max}{suffix} - 1)' if ctype.signed else 0}"
    yield f"#define __{prefix}_TYPE__ {ctype.name}"


def predefined(types: Types) -> str:
    """Everything that depends on the target. The headers are written in terms of these."""
    target = types.target
    named = {"CHAR": types.char, "LONG": types.long, "ULONG": types.ulong}
    named |= {"SIZE": types.size_t, "PTRDIFF": types.ptrdiff_t}
    named |= {f"INT{bits}": types.integer(bits, signed=True) for bits in _WIDTHS}
    named |= {f"UINT{bits}": types.integer(bits, signed=False) for bits in _WIDTHS}
    flags = [*target.macros, "__STDC__", "__STDC_HOSTED__", "__SDSLAB__"]
    flags += ["__LP64__", "_LP64"] * (target.long_size == 8)
    flags += ["__CHAR_UNSIGNED__"] * (not target.char_is_signed)
    values = dict.fromkeys(flags, "1") | {
        "__STDC_VERSION__": "199901L",
        "__GNUC__": "4",
        "__GNUC_MINOR__": "2",
        "__SIZEOF_POINTER__": str(target.pointer_size),
        "__SIZEOF_SIZE_T__": str(target.pointer_size),
        "__SIZEOF_LONG__": str(target.long_size),
        "__SIZEOF_INT__": "4",
        "__ORDER_LITTLE_ENDIAN__": "1234",
        "__ORDER_BIG_ENDIAN__": "4321",
        "__BYTE_ORDER__": "4321" if target.big_endian else "1234",
        "__PRI64__": '"l"' if target.long_size == 8 else '"ll"',
        "__INT64_C(n)": "n##L" if target.long_size == 8 else "n##LL",
        "__inline": "inline",
        "__inline__": "inline",
        "__restrict": "restrict",
        "__restrict__": "restrict",
        "__volatile__": "volatile",
        "__alignof__": "_Alignof",
        "__extension__": "",
        "__FUNCTION__": "__func__",
        "__builtin_expect(value, likely)": "(value)",
        "__builtin_offsetof": "offsetof",
    }
    limits = [line for prefix, ctype in named.items() for line in _limits(prefix, ctype)]
    return "\n".join([*(f"#define {name} {value}" for name, value in values.items()), *limits])


def _sized_integers() -> Iterator[str]:
    for bits in _WIDTHS:
        for name in (f"INT{bits}", f"UINT{bits}"):
            yield f"typedef __{name}_TYPE__ {name.lower()}_t;"
            yield f"typedef __{name}_TYPE__ {name.lower().replace('int', 'int_least')}_t;"
            yield f"#define {name}_MAX __{name}_MAX__"
        yield f"#define INT{bits}_MIN __INT{bits}_MIN__"


def _print_formats() -> Iterator[str]:
    lengths = {"8": "", "16": "", "32": "", "64": "__PRI64__", "MAX": "__PRI64__", "PTR": '"z"'}
    for width, length in lengths.items():
        yield from (f'#define PRI{letter}{width} {length} "{letter}"' for letter in "diouxX")


CHARACTER_CLASSES = "alnum alpha blank cntrl digit graph lower print punct space upper xdigit"

HEADERS = {
    "stddef.h": """
        typedef __SIZE_TYPE__ size_t;
        typedef __PTRDIFF_TYPE__ ptrdiff_t;
        #define NULL ((void *)0)
    """,
    "sys/types.h": """
        #include <stddef.h>
        typedef __PTRDIFF_TYPE__ ssize_t;
    """,
    "unistd.h": "#include <sys/types.h>",
    "stdbool.h": """
        #define bool _Bool
        #define true 1
        #define false 0
    """,
    "stdarg.h": """
        typedef struct __va_list *va_list;
        #define va_start(list, last) __builtin_va_start(list)
        #define va_arg(list, type) __builtin_va_arg(list, type)
        #define va_copy(to, from) ((void)((to) = (from)))
        #define va_end(list) ((void)0)
    """,
    "limits.h": """
        #define CHAR_BIT 8
        #define CHAR_MIN __CHAR_MIN__
        #define CHAR_MAX __CHAR_MAX__
        #define SCHAR_MIN (-128)
        #define SCHAR_MAX 127
        #define UCHAR_MAX 255
        #define SHRT_MIN (-32768)
        #define SHRT_MAX 32767
        #define USHRT_MAX 65535
        #define INT_MIN __INT32_MIN__
        #define INT_MAX __INT32_MAX__
        #define UINT_MAX __UINT32_MAX__
        #define LONG_MIN __LONG_MIN__
        #define LONG_MAX __LONG_MAX__
        #define ULONG_MAX __ULONG_MAX__
        #define LLONG_MIN (-LLONG_MAX - 1)
        #define LLONG_MAX 9223372036854775807LL
        #define ULLONG_MAX 18446744073709551615ULL
        #define SSIZE_MAX __PTRDIFF_MAX__
    """,
    "stdint.h": "\n".join(_sized_integers())
    + """
        typedef __PTRDIFF_TYPE__ intptr_t;
        typedef __SIZE_TYPE__ uintptr_t;
        typedef int64_t intmax_t;
        typedef uint64_t uintmax_t;
        #define SIZE_MAX __SIZE_MAX__
        #define UINTPTR_MAX __SIZE_MAX__
        #define INTPTR_MIN __PTRDIFF_MIN__
        #define INTPTR_MAX __PTRDIFF_MAX__
        #define PTRDIFF_MIN __PTRDIFF_MIN__
        #define PTRDIFF_MAX __PTRDIFF_MAX__
        #define INTMAX_MIN INT64_MIN
        #define INTMAX_MAX INT64_MAX
        #define UINTMAX_MAX UINT64_MAX
        #define INT8_C(n) n
        #define UINT8_C(n) n
        #define INT16_C(n) n
        #define UINT16_C(n) n
        #define INT32_C(n) n
        #define UINT32_C(n) n##U
        #define INT64_C(n) __INT64_C(n)
        #define UINT64_C(n) __INT64_C(n##U)
    """,
    "inttypes.h": "\n".join(["#include <stdint.h>", *_print_formats()]),
    "assert.h": """
        void __assert_fail(const char *condition);
        #define static_assert _Static_assert
        #undef assert
        #ifdef NDEBUG
        #define assert(condition) ((void)0)
        #else
        #define assert(condition) ((condition) ? (void)0 : __assert_fail(#condition))
        #endif
    """,
    "errno.h": """
        extern int errno;
        #define ENOMEM 12
        #define EINVAL 22
        #define ERANGE 34
    """,
    "ctype.h": "".join(f"int is{name}(int);" for name in CHARACTER_CLASSES.split())
    + "int tolower(int); int toupper(int);",
    "malloc.h": """
        #include <stdlib.h>
        size_t malloc_usable_size(void *);
    """,
    "stdlib.h": """
        #include <stddef.h>
        #define EXIT_SUCCESS 0
        #define EXIT_FAILURE 1
        void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
        void exit(int), abort(void);
        int abs(int), atoi(const char *);
        long labs(long), atol(const char *), strtol(const char *, char **, int);
        long long llabs(long long), atoll(const char *), strtoll(const char *, char **, int);
        unsigned long strtoul(const char *, char **, int);
        unsigned long long strtoull(const char *, char **, int);
        void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
    """,
    "stdio.h": """
        #include <stdarg.h>
        #include <sys/types.h>
        typedef struct __file FILE;
        #define stdout ((FILE *)1)
        #define stderr ((FILE *)2)
        #define EOF (-1)
        int printf(const char *, ...), vprintf(const char *, va_list);
        int fprintf(FILE *, const char *, ...), vfprintf(FILE *, const char *, va_list);
        int sprintf(char *, const char *, ...), vsprintf(char *, const char *, va_list);
        int snprintf(char *, size_t, const char *, ...);
        int vsnprintf(char *, size_t, const char *, va_list);
        int puts(const char *), fputs(const char *, FILE *), fflush(FILE *);
        int putchar(int), putc(int, FILE *), fputc(int, FILE *);
        size_t fwrite(const void *, size_t, size_t, FILE *);
    """,
    "strings.h": "#include <string.h>",
    "string.h": """
        #include <stddef.h>
        void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
        void *memset(void *, int, size_t), *memchr(const void *, int, size_t);
        int memcmp(const void *, const void *, size_t);
        size_t strlen(const char *), strnlen(const char *, size_t);
        size_t strspn(const char *, const char *), strcspn(const char *, const char *);
        char *strcpy(char *, const char *), *strncpy(char *, const char *, size_t);
        char *strcat(char *, const char *), *strncat(char *, const char *, size_t);
        char *strdup(const char *), *strndup(const char *, size_t);
        char *strchr(const char *, int), *strrchr(const char *, int);
        char *strstr(const char *, const char *), *strpbrk(const char *, const char *);
        char *strtok(char *, const char *);
        int strcmp(const char *, const char *), strncmp(const char *, const char *, size_t);
        int strcasecmp(const char *, const char *), strncasecmp(const char *, const char *, size_t);
    """,
}
