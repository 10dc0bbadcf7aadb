#include <stdalign.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

#define KIND(x) _Generic((x), int: "int", char *: "text", const char *: "fixed", double: "real", default: "other")
#define TRY(n) ({ int n_ = (n); if (n_ < 0) goto failed; if (n_ == 1) continue; if (n_ == 4) break; n_; })
#define SHOW(T, m) printf("%zu/%zu/%zu ", sizeof(T), alignof(T), offsetof(T, m))

#pragma pack(push, 2)
struct even { char tag; long long wide; unsigned low : 3, high : 30; };
#pragma pack(push)
_Pragma("pack(1)") struct tight { char tag; int value; };
#pragma pack(pop)
struct capped { char tag; int value __attribute__((aligned(8))); };
#pragma pack(pop)
struct raised { char tag; alignas(16) char value; };
struct one_packed { char tag; int value __attribute__((packed)); short after; };
struct __attribute__((aligned(2 * sizeof(int)))) whole { char tag, value; };
typedef struct { char tag; int value; } __attribute__((packed)) squeezed;
typedef int spaced __attribute__((aligned(8)));
struct by_typedef { char tag; spaced value; };
enum later;
enum later *chosen;
enum later { FIRST = 1 << 4, SECOND };
enum __attribute__((packed)) small { TINY };
struct tail { int length; int values[]; } tail = {2, {5, 6}};

static int old_style(a, text) int a; char *text; { return a + *text; }

static int jumps(int stop) {
    int sum = 0;
    for (int i = 0; i < 9; i++) sum += TRY(i == stop ? -1 : i);
    return sum;
failed:
    return -sum;
}

static int sizes(int n) {
    int total = 0;
    typedef int row[n];
    n++;
    for (int i = 1; i < 3000; i++) {
        row rows[i % 7 + 400];
        rows[0][0] = sizeof rows;
        total += rows[0][0] + sizeof(char[n]) + (&rows[2] - rows);
    }
    return total;
}

int main(void) {
    SHOW(struct even, wide), SHOW(struct tight, value), SHOW(struct capped, value), SHOW(struct raised, value);
    SHOW(struct one_packed, after), SHOW(struct whole, value), SHOW(squeezed, value), SHOW(struct by_typedef, value);
    alignas(64) char aligned = 0;
    printf("\n%d %zu %zu %zu\n", (int)((uintptr_t)&aligned % 64), __alignof__(long long), _Alignof(long long), sizeof(enum small));
    const char *fixed = "";
    printf("%s %s %s %s %s\n", KIND('a'), KIND("a"), KIND(fixed), KIND(1.0), KIND(1L));
    printf("%d %d %d %d %d %d\n", jumps(3), jumps(7), sizes(3), old_style(1, "a"), tail.values[1], SECOND);
    int marks[6] = {[1 ... 3] = 7, 8};
    for (int i = 0; i < 6; i++)
        switch (marks[i] + i) {
        case 0 ... 8: putchar('a'); break;
        case 9 ... 10: putchar('b');
        default: putchar('c');
        }
    atomic_int counter = 5;
    _Atomic(unsigned) flags = 1;
    int expected = 6, plain = 3, product;
    printf(" %d", atomic_fetch_add(&counter, 2));
    printf(" %d", atomic_compare_exchange_strong(&counter, &expected, 0));
    printf(" %d %u", expected, atomic_exchange_explicit(&flags, 9, memory_order_relaxed));
    printf(" %d", __sync_add_and_fetch(&plain, 4));
    printf(" %d", __sync_bool_compare_and_swap(&plain, 7, 1));
    printf(" %d", __atomic_fetch_or(&plain, 6, __ATOMIC_SEQ_CST));
    printf(" %d %d", __atomic_load_n(&plain, __ATOMIC_RELAXED), __builtin_mul_overflow(1 << 20, 1 << 12, &product));
    printf(" %d %d %x %zu\n", __builtin_clz(5), __builtin_popcountll(-1), __builtin_bswap32(0x1234), sizeof L"ab");
    time_t moment = 951782400;
    char text[80];
    strftime(text, sizeof text, "%a %d %B %Y %I:%M %p %j %U %F", gmtime(&moment));
    printf("%s|%s", text, asctime(gmtime(&moment)));
    return 0;
}
