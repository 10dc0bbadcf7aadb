#include <limits.h>
#include <stdint.h>
#include <stdio.h>

#define TEXT(x) #x
#define EXPANDED(x) TEXT(x)
#define JOIN(a, b) a##b
#define JOIN3(a, b, c) a ## b ## c
#define NEGATIVE -1
#define TWICE(f, x) f(f(x))
#define INCREMENT(x) ((x) + 1)
#define LOG(format, ...) printf("[" format "]\n", ##__VA_ARGS__)
#define ALL(...) TEXT((__VA_ARGS__))
#define LONG_LINE 1 + \
    2
#define loop (4 + loop)
#define CALLS INCREMENT

#if (LONG_MAX == LLONG_MAX)
#define WIDE "wide"
#elif defined(UINTPTR_MAX) && UINTPTR_MAX == 0xffffffffUL
#define WIDE "narrow"
#else
#error it's neither
#endif

#if -1 < 0u || (0 && 1 / 0) || undefined_name || !defined TEXT || (1 ? -1 : 0u) < 0 || ~0 != -1
#error wrong arithmetic
#endif
#ifndef TEXT
#if nested
#else
#error skipped
#endif
#endif

int main(void) {
#undef loop
    int loop = 1, JOIN(value, 8) = -NEGATIVE;
#define loop (4 + loop)
    LOG("none");
    LOG("%d %d %d %d %d", value8, TWICE(INCREMENT, 1), loop, CALLS(2), JOIN3(1, , 2));
    LOG("%s|%s|%s|%s", TEXT( a  +  "b\n" ), EXPANDED(LONG_LINE), ALL(1, 2), TEXT());
    LOG("%s %d %d", WIDE, __LINE__, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    LOG("%zu %s", sizeof "\x1" "2", "caf\u00e9 /* not a comment */ \"\101\"");
    return 0; // a comment \
    that goes on
}
