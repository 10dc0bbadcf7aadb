#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

typedef int (*binary)(int, int);
static int add(int a, int b) { return a + b; }
static int subtract(int a, int b) { return a - b; }
static binary choose(char symbol) { return symbol == '+' ? add : &subtract; }
static int counter(void) { static int calls = 10; return calls++; }
static int is_odd(unsigned);
static int is_even(unsigned n) { return n ? is_odd(n - 1) : 1; }
static int is_odd(unsigned n) { return n && is_even(n - 1); }
static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static void duff(char *to, const char *from, int count) {
    int rounds = (count + 2) / 3;
    switch (count % 3) {
    case 0: do { *to++ = *from++;
    case 2:      *to++ = *from++;
    case 1:      *to++ = *from++;
            } while (--rounds > 0);
    }
    *to = 0;
}

static long long total(const char *kinds, ...) {
    va_list list, again;
    long long sum = 0;
    va_start(list, kinds);
    va_copy(again, list);
    for (; *kinds; kinds++)
        sum += *kinds == 'i' ? va_arg(list, int) : *kinds == 'l' ? va_arg(list, long long) : *va_arg(list, char *);
    vprintf("%d first\n", again);
    va_end(again);
    va_end(list);
    return sum;
}

int main(int argc, char **argv) {
    binary table[] = {add, subtract};
    printf("%d %d %d %d\n", table[1](5, 3), (*choose('+'))(5, 3), is_even(3001), argc + !argv[1]);
    counter();
    printf("%d %s\n", counter(), __func__);
    printf("%lld\n", total("ils", (char)-1, 1ll << 40, "A"));
    char copy[16];
    duff(copy, "abcdefghij", 7);
    puts(copy);

    int numbers[] = {3, -1, 2, 9, 0}, i = 0;
    qsort(numbers, 5, sizeof *numbers, ascending);
    for (int i = 0, j = 4; ; i++, j--) {
        if (i == 1) continue;
        else if (i > 4) break;
        switch (numbers[i]) {
        default: printf("other ");
        case -1: printf("%d ", j[numbers]); break;
        case 9: continue;
        }
    }
again:
    { int shadow = i++; if (shadow < 3) goto again; }
    while (i--) for (;;) { if (i == 1) goto out; break; }
out:
    printf("%d %td\n", i, &numbers[4] - numbers);
    exit(0);
}
