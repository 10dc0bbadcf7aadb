#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct __attribute__((__packed__)) header { uint16_t len, alloc; unsigned char flags; char buf[]; };
typedef struct { char tag; long long wide; short tail[3]; } loose;
typedef struct { char tag; struct { int x, y; } at; int more[2]; } __attribute__((packed)) tight;
struct object { unsigned type : 4, encoding : 4, lru : 24; signed small : 3; int : 0; unsigned last : 9; };
union word { uint32_t whole; struct { uint16_t first, second; }; unsigned char bytes[4]; };
struct node { struct node *next; const char *name; };
struct point { int x, y; };

static struct node ring = {&ring, "ring"};
static int grid[][3] = {1, 2, 3, {4}, [3][1] = 7, 8};

static void dump(const void *data, size_t size) {
    for (const unsigned char *p = data; size--; p++) printf("%02x", *p);
    putchar('\n');
}

static struct point flipped(struct point p) { return (struct point){.y = p.x, .x = p.y}; }

int main(void) {
    printf("%zu %zu %zu %zu\n", sizeof(struct header), sizeof(loose), sizeof(tight), sizeof grid);
    printf("%zu %zu %zu\n", offsetof(loose, wide), offsetof(tight, at.y), offsetof(loose, tail[2]));
    printf("%zu\n", (size_t)&((loose *)0)->tail);

    struct header *h = malloc(sizeof *h + 3);
    h->len = 0x0102; h->alloc = 70000; h->flags = 2;
    strcpy(h->buf, "hi");
    dump(h, sizeof *h + 3);
    free(h);

    struct object o;
    memset(&o, 0, sizeof o);
    o.type = 17; o.encoding = 8; o.lru = 0xabcdef; o.last--;
    printf("%d %d %d\n", o.small = 5, o.type - 2 < 0, o.last);
    dump(&o, sizeof o);

    union word w = {0x01020304};
    printf("%x %x %d\n", w.first, w.second, w.bytes[0]);
    tight t = {'t', 1, 2, .more[1] = 9}, copy = t;
    copy.more[0] = copy.at.y++;
    dump(&copy, sizeof copy);
    dump(grid, sizeof grid);

    struct node chain[] = {{chain + 1, "a"}, {&ring, "b"}}, moved;
    moved = chain[0];
    printf("%s %s %d\n", moved.next->name, moved.next->next->next->name, flipped((struct point){1, 2}).x);
    char exact[2] = "ab", padded[5] = "ab", words[][4] = {"one", "two"};
    dump(exact, 2); dump(padded, 5); dump(words, sizeof words);
    return 0;
}
