#include <assert.h>
#include <ctype.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define OWNER(p, T, m) ((T *)((char *)(p) - offsetof(T, m)))
#define COUNT(a) (sizeof(a) / sizeof *(a))
#define MAX(a, b) ({ __typeof__(a) a_ = (a), b_ = (b); a_ > b_ ? a_ : b_; })

struct link { struct link *next; };
struct item { int id; char name[8]; struct link link; int marks[2][2]; };
struct flexible { size_t length; char text[]; };
struct old_style { int length; int values[1]; };
struct zero { int length; char text[0]; };
typedef struct { int top; int values[4]; } Stack;

static unsigned checksum(const void *data, size_t size) {
    unsigned sum = 0;
    for (const unsigned char *p = data, *end = p + size; p < end; p++) sum += *p;
    return sum;
}
static int sum(const int *from, const int *to) { return from == to ? 0 : *from + sum(from + 1, to); }
static int by_name(const void *a, const void *b) { return strcmp(((const struct item *)a)->name, ((const struct item *)b)->name); }
static int by_text(const void *a, const void *b) { return strcmp(a, b); }
static Stack pushed(Stack s, int value) { s.values[s.top++] = value; return s; }
static int trace(int n, int (*rows)[n]) { int total = 0; while (n--) total += rows[n][n]; return total; }
static int total;
static int add(int n) { total += 10; return n; }

static void members(void) {
    struct item box = {7, "seven", {NULL}, {{1, 2}, {3, 4}}}, many[3] = {{1, "c"}, {2, "a"}, {3, "b"}};
    char *name = box.name;
    printf("%d %d %d\n", OWNER(name, struct item, name)->id, OWNER(&box.link, struct item, link)->id, OWNER(&box.marks[0][0], struct item, marks)->id);
    printf("%td %td\n", name - (char *)&box, (char *)&box.marks[1] - box.name);
    printf("%d %d\n", *(int *)(void *)((char *)&box + offsetof(struct item, marks)), sum(&box.marks[0][0], &box.marks[1][2]));
    qsort(many, COUNT(many), sizeof many[0], by_name);
    for (struct item *p = many; p < many + 3; p++) printf("%d%s ", p->id, p->name);
    memset(&box, 1, sizeof box);
    memcpy(&box.id, &many[0], offsetof(struct item, link));
    printf("%u %s\n", checksum(&box.link, sizeof box.link), box.name);
    printf("%d\n", pushed(pushed((Stack){0}, 4), 5).values[1]);
}

static void tails(void) {
    struct flexible *f = malloc(sizeof *f + 6);
    struct old_style *o = malloc(sizeof *o + 2 * sizeof(int));
    struct zero *z = malloc(sizeof *z + 3);
    strcpy(f->text, "hello");
    strcpy(z->text, "ab");
    for (int i = 0; i < 3; i++) o->values[i] = i;
    printf("%s %s %d\n", f->text, z->text, sum(o->values, o->values + 3));
    free(OWNER(f->text, struct flexible, text));
    free(o);
    free(&z->length);
}

static void matrices(void) {
    int grid[3][3] = {{1, 2, 3}, {4, 5, 6}, {7, 8, 9}}, n = 0, (*row)[3];
    char words[3][6] = {"pear", "apple", "fig"};
    for (int *p = &grid[0][0]; p <= &grid[2][2]; p++) n += *p;
    for (row = grid; row != grid + 3; row++) n += (*row)[0] + **row + *(*row + 2);
    for (int *p = grid[1]; p < grid[2]; p++) n += *p;
    printf("%d %d %d %u\n", n, ((int *)grid)[7], trace(3, grid), checksum(grid, sizeof grid));
    printf("%td %d\n", &grid[2][1] - &grid[0][0], (*(&grid + 1) - 1)[0][2]);
    qsort(words, 3, sizeof *words, by_text);
    printf("%s %s %s\n", words[0], words[1], words[2]);
    memset(grid[0], 0, sizeof grid);
    memset(&words[0][0], 0, sizeof words);
    int (*heap)[n] = calloc(2, sizeof *heap);
    heap[1][n - 1] = grid[2][2] + words[2][5] + 1;
    printf("%d\n", heap[1][n - 1]);
    free(heap);
}

static void blocks(void) {
    char *text = malloc(4), *end = text;
    end += sprintf(end, "%d", 123);
    size_t used = end - text;
    char *grown = realloc(text, 7);
    if (grown) text = grown;
    sprintf(text + used, "%s", "abc");
    for (char *p = text + strlen(text); p != text;) putchar(*--p);
    uintptr_t tagged = (uintptr_t)text | 1;
    printf(" %c %d\n", *(char *)(tagged & ~(uintptr_t)1), (int)((unsigned)(uintptr_t)text & 1));
    free(text);
    free(malloc(0));
    char line[32] = "ab";
    snprintf(line + 2, sizeof line - 2, "%.2s", line);
    char bare[3] = {'1', '2', 'x'};
    printf("%s %.3s %d %d\n", line, bare, atoi(bare), strncmp(bare, "13", 9) < 0);
}

static void orders(void) {
    int i = 0, j = 0, a[4] = {0}, *p = a;
    char from[] = "copy", to[5], *s = from, *t = to;
    while ((*t++ = *s++)) {}
    a[i++] = j++;
    i = add(i++);
    j = (i++, i);
    i++ && i++;
    j = i++ ? i : j;
    i = j = i + j;
    *p++ += 1;
    *p = *p + 1;
    total += add(1);
    int most = MAX(i++, MAX(j--, 2));
    printf("%s %d %d %d %d %d\n", to, i, j, a[0] + a[1], total, most);
}

static void punning(void) {
    union { uint32_t word; uint8_t bytes[4]; uint16_t halves[2]; float real; } u = {0};
    unsigned seen = 0;
    for (int i = 0; i < 12; i++) {
        u.bytes[i % 4] += i;
        seen += u.word + u.halves[i % 2];
        u.halves[i % 2] ^= 0x101;
        seen += u.bytes[1] + u.word;
        if (i == 8) memset(&u, 3, sizeof u);
        if (i == 10) u.real = 1.5f;
    }
    printf("%u\n", seen);
}

int main(void) {
    members();
    tails();
    matrices();
    blocks();
    orders();
    punning();
    return 0;
}
