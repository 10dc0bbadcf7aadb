// sdslab: --target x86_64 --allocator jemalloc
// Size classes and holes
//
// Predict: 8 blocks of 1,000 bytes fill 2 pages. Every other
// one is freed. How many pages are still in use? Can blocks of
// 2,000 bytes use the holes? Can blocks of 900?
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 8, PAGE = 4096 };
char *blocks[COUNT];

// How many different pages the live blocks start in.
void report(const char *when) {
    uintptr_t seen[COUNT];
    int pages = 0;
    for (int i = 0; i < COUNT; i++) {
        if (!blocks[i]) continue;
        int j = 0;
        seen[pages] = (uintptr_t)blocks[i] / PAGE;
        while (seen[j] != seen[pages]) j++;
        if (j == pages) pages++;
    }
    printf("%s: %d pages\n", when, pages);
}

// Put a block of this size, or with 0 none, in each odd place.
void refill(size_t size) {
    for (int i = 1; i < COUNT; i += 2) {
        free(blocks[i]);
        blocks[i] = size ? malloc(size) : NULL;
    }
}

int main(void) {
    for (int i = 0; i < COUNT; i++) blocks[i] = malloc(1000);
    report("8 blocks of 1000");
    refill(0);
    report("every other block freed");
    refill(2000);
    report("with 4 of 2000");
    refill(900);
    report("with 4 of 900 instead");
    for (int i = 0; i < COUNT; i++) free(blocks[i]);
}

// Answer: Both pages are still in use, each half empty, because
// a page can be given back only when all of it is free. jemalloc
// rounds each request up to a size class, and keeps each class
// in pages of its own. A request for 2,000 bytes is in the class
// 2,048, so those blocks cannot use the holes, and need 2 new
// pages. A request for 900 is rounded up to 1,024, as 1,000 is,
// so those blocks fill the holes.
