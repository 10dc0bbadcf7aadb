"""The standard headers' types and macros. `prototypes` has the functions."""

from collections.abc import Iterator

from emu.c.predefined import WIDTHS

ERRORS = {
    "EPERM": (1, "Operation not permitted"),
    "ENOENT": (2, "No such file or directory"),
    "EINTR": (4, "Interrupted system call"),
    "EIO": (5, "Input/output error"),
    "E2BIG": (7, "Argument list too long"),
    "EBADF": (9, "Bad file descriptor"),
    "EAGAIN": (11, "Resource temporarily unavailable"),
    "ENOMEM": (12, "Cannot allocate memory"),
    "EACCES": (13, "Permission denied"),
    "EFAULT": (14, "Bad address"),
    "EBUSY": (16, "Device or resource busy"),
    "EEXIST": (17, "File exists"),
    "EINVAL": (22, "Invalid argument"),
    "EMFILE": (24, "Too many open files"),
    "ENOSPC": (28, "No space left on device"),
    "ESPIPE": (29, "Illegal seek"),
    "EPIPE": (32, "Broken pipe"),
    "EDOM": (33, "Numerical argument out of domain"),
    "ERANGE": (34, "Numerical result out of range"),
    "ENOSYS": (38, "Function not implemented"),
    "EOVERFLOW": (75, "Value too large for defined data type"),
    "EILSEQ": (84, "Invalid or incomplete multibyte or wide character"),
}


def _defines(text: str) -> str:
    """A #define for each NAME=VALUE."""
    return "".join(f"#define {each.replace('=', ' ', 1)}\n" for each in text.split())


def _sized_integers() -> Iterator[str]:
    for bits in WIDTHS:
        fast = bits if bits in (8, 64) else None
        for sign, word in (("", "PTRDIFF"), ("U", "SIZE")):
            name = f"{sign}INT{bits}"
            exact, quick = f"__{name}", f"__{name}" if fast else f"__{word}"
            for kind, macro in (("", exact), ("_LEAST", exact), ("_FAST", quick)):
                full = f"{sign}INT{kind}{bits}"
                yield f"typedef {macro}_TYPE__ {full.lower()}_t;"
                yield f"#define {full}_MAX {macro}_MAX__"
                if not sign:
                    yield f"#define {full}_MIN {macro}_MIN__"


def _formats() -> Iterator[str]:
    wide = {"32": "", "64": "__PRI64__", "MAX": "__PRI64__", "PTR": '"z"'}
    for family, narrow in (("PRI", {"8": "", "16": ""}), ("SCN", {"8": '"hh"', "16": '"h"'})):
        lengths = narrow | wide | {f"LEAST{bits}": (narrow | wide)[str(bits)] for bits in WIDTHS}
        lengths |= {"FAST8": narrow["8"], "FAST16": '"z"', "FAST32": '"z"', "FAST64": "__PRI64__"}
        for width, length in lengths.items():
            yield from (
                f'#define {family}{letter}{width} {length} "{letter}"' for letter in "diouxX"
            )


def _atomics() -> Iterator[str]:
    types = {"bool": "_Bool", "uint": "unsigned", "ulong": "unsigned long", "llong": "long long"}
    types |= {"ullong": "unsigned long long", "uchar": "unsigned char", "ushort": "unsigned short"}
    for name in ["char", "short", "int", "long", "size_t", "ptrdiff_t", "intptr_t", "uintptr_t"]:
        types[name] = name
    for bits in WIDTHS:
        for name in (
            f"{sign}int_{kind}{bits}_t" for sign in ("", "u") for kind in ("least", "fast")
        ):
            types[name] = name
    yield from (f"typedef {ctype} atomic_{name};" for name, ctype in types.items())
    operations = {"load": "load_n", "store": "store_n", "exchange": "exchange_n"}
    operations |= {f"fetch_{name}": f"fetch_{name}" for name in ("add", "sub", "and", "or", "xor")}
    operations |= {f"compare_exchange_{how}": "compare_exchange_n" for how in ("strong", "weak")}
    operations |= {"flag_test_and_set": "test_and_set", "flag_clear": "clear"}
    for name, builtin in operations.items():
        yield f"#define atomic_{name}(...) __atomic_{builtin}(__VA_ARGS__, 0)"
        yield f"#define atomic_{name}_explicit __atomic_{builtin}"


HEADERS = {
    "stddef.h": """
        typedef __SIZE_TYPE__ size_t;
        typedef __PTRDIFF_TYPE__ ptrdiff_t;
        typedef __WCHAR_TYPE__ wchar_t;
        typedef struct { long long whole; long double real; } max_align_t;
        #define NULL ((void *)0)
    """,
    "sys/types.h": """
        #include <stddef.h>
        typedef __PTRDIFF_TYPE__ ssize_t, time_t;
        typedef long off_t, clock_t, suseconds_t;
        typedef int pid_t, clockid_t;
        typedef unsigned mode_t, useconds_t, uint, u_int;
        typedef unsigned char u_char;
        typedef unsigned short ushort, u_short;
        typedef unsigned long ulong, u_long;
    """
    + "".join(
        f"typedef __INT{n}_TYPE__ int{n}_t; typedef __UINT{n}_TYPE__ u_int{n}_t;" for n in WIDTHS
    ),
    "unistd.h": "#include <sys/types.h>\n"
    + _defines("STDIN_FILENO=0 STDOUT_FILENO=1 STDERR_FILENO=2"),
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
        #define PATH_MAX 4096
        #define MB_LEN_MAX 16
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
        #define INTMAX_C INT64_C
        #define UINTMAX_C UINT64_C
        #define INT8_C(n) n
        #define UINT8_C(n) n
        #define INT16_C(n) n
        #define UINT16_C(n) n
        #define INT32_C(n) n
        #define UINT32_C(n) n##U
        #define INT64_C(n) __INT64_C(n)
        #define UINT64_C(n) __INT64_C(n##U)
    """,
    "inttypes.h": "#include <stdint.h>\ntypedef struct { intmax_t quot, rem; } imaxdiv_t;\n"
    + "\n".join(_formats()),
    "assert.h": """
        #define static_assert _Static_assert
        #undef assert
        #ifdef NDEBUG
        #define assert(condition) ((void)0)
        #else
        #define assert(condition) ((condition) ? (void)0 : __assert_fail(#condition))
        #endif
    """,
    "errno.h": "extern int errno;\n"
    + "".join(f"#define {name} {number}\n" for name, (number, _) in ERRORS.items()),
    "ctype.h": "",
    "malloc.h": "#include <stdlib.h>",
    "alloca.h": "#include <stdlib.h>",
    "stdlib.h": """
        #include <sys/types.h>
        typedef struct { int quot, rem; } div_t;
        typedef struct { long quot, rem; } ldiv_t;
        typedef struct { long long quot, rem; } lldiv_t;
    """
    + _defines("EXIT_SUCCESS=0 EXIT_FAILURE=1 RAND_MAX=2147483647 MB_CUR_MAX=((size_t)1)"),
    "stdio.h": """
        #include <stdarg.h>
        #include <sys/types.h>
        typedef struct __file FILE;
        typedef long fpos_t;
        #define stdout ((FILE *)1)
        #define stderr ((FILE *)2)
        #define stdin ((FILE *)3)
    """
    + _defines(
        "EOF=(-1) BUFSIZ=8192 FILENAME_MAX=4096 FOPEN_MAX=16 L_tmpnam=20 TMP_MAX=238328"
        " SEEK_SET=0 SEEK_CUR=1 SEEK_END=2 _IOFBF=0 _IOLBF=1 _IONBF=2"
    ),
    "string.h": "#include <stddef.h>",
    "strings.h": "#include <string.h>",
    "memory.h": "#include <string.h>",
    "math.h": _defines(
        """
        M_E=2.718281828459045 M_LOG2E=1.4426950408889634 M_LOG10E=0.4342944819032518
        M_LN2=0.6931471805599453 M_LN10=2.302585092994046 M_PI=3.141592653589793
        M_PI_2=1.5707963267948966 M_PI_4=0.7853981633974483 M_1_PI=0.3183098861837907
        M_2_PI=0.6366197723675814 M_2_SQRTPI=1.1283791670955126 M_SQRT2=1.4142135623730951
        M_SQRT1_2=0.7071067811865476 HUGE_VAL=1e999 HUGE_VALF=1e999f HUGE_VALL=1e999L
        INFINITY=1e999f NAN=__builtin_nanf("")
        FP_NAN=0 FP_INFINITE=1 FP_ZERO=2 FP_SUBNORMAL=3 FP_NORMAL=4
        """
    )
    + "typedef float float_t; typedef double double_t;",
    "tgmath.h": "#include <math.h>",
    # long double has a double's precision here, and says so.
    "float.h": _defines(
        """
        FLT_RADIX=2 FLT_ROUNDS=1 FLT_EVAL_METHOD=0 DECIMAL_DIG=17
        FLT_MANT_DIG=24 FLT_DIG=6 FLT_DECIMAL_DIG=9 FLT_MIN_EXP=(-125) FLT_MAX_EXP=128
        FLT_MIN_10_EXP=(-37) FLT_MAX_10_EXP=38 FLT_MAX=0x1.fffffep127f FLT_MIN=0x1p-126f
        FLT_EPSILON=0x1p-23f FLT_TRUE_MIN=0x1p-149f FLT_HAS_SUBNORM=1
        """
        + "".join(
            f"""
            {name}_HAS_SUBNORM=1
            {name}_MANT_DIG=53 {name}_DIG=15 {name}_DECIMAL_DIG=17 {name}_MIN_EXP=(-1021)
            {name}_MAX_EXP=1024 {name}_MIN_10_EXP=(-307) {name}_MAX_10_EXP=308
            {name}_MAX=0x1.fffffffffffffp1023{suffix} {name}_MIN=0x1p-1022{suffix}
            {name}_EPSILON=0x1p-52{suffix} {name}_TRUE_MIN=0x1p-1074{suffix}
            """
            for name, suffix in (("DBL", ""), ("LDBL", "L"))
        )
    ),
    "time.h": """
        #include <sys/types.h>
        struct tm {
            int tm_sec, tm_min, tm_hour, tm_mday, tm_mon, tm_year, tm_wday, tm_yday, tm_isdst;
            long tm_gmtoff;
            const char *tm_zone;
        };
        struct timespec { time_t tv_sec; long tv_nsec; };
        #define CLOCKS_PER_SEC ((clock_t)1000000)
    """
    + _defines("CLOCK_REALTIME=0 CLOCK_MONOTONIC=1 CLOCK_PROCESS_CPUTIME_ID=2 TIME_UTC=1"),
    "sys/time.h": "#include <time.h>\nstruct timeval { time_t tv_sec; suseconds_t tv_usec; };",
    "locale.h": "#include <stddef.h>\n"
    + _defines("LC_CTYPE=0 LC_NUMERIC=1 LC_TIME=2 LC_COLLATE=3 LC_MONETARY=4 LC_ALL=6"),
    "stdalign.h": _defines("alignas=_Alignas alignof=_Alignof"),
    "stdnoreturn.h": _defines("noreturn=_Noreturn"),
    "iso646.h": _defines(
        "and=&& and_eq=&= bitand=& bitor=| compl=~ not=! not_eq=!= or=|| or_eq=|= xor=^ xor_eq=^="
    ),
    "stdatomic.h": """
        #include <stddef.h>
        #include <stdint.h>
        typedef enum {
            memory_order_relaxed, memory_order_consume, memory_order_acquire,
            memory_order_release, memory_order_acq_rel, memory_order_seq_cst
        } memory_order;
        typedef _Bool atomic_flag;
        #define ATOMIC_FLAG_INIT 0
        #define ATOMIC_VAR_INIT(value) (value)
        #define atomic_init atomic_store
        #define atomic_is_lock_free(p) 1
        #define atomic_thread_fence __atomic_thread_fence
        #define atomic_signal_fence __atomic_signal_fence
    """
    + "\n".join(_atomics()),
    # The rest have only enough that a program parses. Their functions are refused when reached.
    "wchar.h": "#include <stdio.h>\ntypedef unsigned wint_t;\n#define WEOF 0xffffffffu",
    "setjmp.h": "typedef long jmp_buf[25];",
    "signal.h": "typedef int sig_atomic_t;\n"
    + _defines("SIGINT=2 SIGILL=4 SIGABRT=6 SIGFPE=8 SIGKILL=9 SIGSEGV=11 SIGTERM=15"),
    "complex.h": '#define complex _Complex\n#define I __builtin_refuse("_Complex")',
    "pthread.h": """
        #include <time.h>
        typedef unsigned long pthread_t;
        typedef struct { long opaque[5]; } pthread_mutex_t, pthread_cond_t, pthread_attr_t;
        #define PTHREAD_MUTEX_INITIALIZER {{0}}
        #define PTHREAD_COND_INITIALIZER {{0}}
    """,
}

# What a program with no #include gets.
PRELUDE = tuple(
    f"{name}.h"
    for name in [
        "stddef",
        "sys/types",
        "unistd",
        "stdbool",
        "stdarg",
        "limits",
        "stdint",
        "inttypes",
        "assert",
        "errno",
        "ctype",
        "malloc",
        "stdlib",
        "stdio",
        "string",
        "math",
        "float",
        "time",
    ]
)
PARTIAL_HEADERS = ("wchar.h", "signal.h", "complex.h", "pthread.h")
# Turbo C's and Windows's, which textbooks include between quotes as often as not.
FOREIGN_HEADERS = ("conio.h", "dos.h", "graphics.h", "process.h", "windows.h")
