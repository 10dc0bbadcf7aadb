// sdslab: --release redis-3.2.13,redis-7.2.3
// Growth: doubling, then 1 MiB steps, and a move
//
// Predict: 36 bytes plus 13 is 49. What is alloc afterwards? Is
// it the same in Redis 3.2 and 7.2?
#include <stdio.h>
#include "sds.h"

int main(void) {
    sds s = sdsnewlen(NULL, 36);
    s = sdscat(s, "thirteen more");
    printf("len %zu, alloc %zu\n", sdslen(s), sdsalloc(s));

    // Ask for this much in an empty string, and see what is
    // added.
    size_t needs[] = {1000, 500000, 1 << 20, 8 << 20};
    for (int i = 0; i < 4; i++) {
        sds t = sdsMakeRoomFor(sdsempty(), needs[i]);
        printf("need %7zu, alloc %8zu\n", needs[i], sdsalloc(t));
        sdsfree(t);
    }

    // A wider header always means a new block.
    char *old = s;
    s = sdsgrowzero(s, 300);
    printf("type code %d, moved %d\n",
           s[-1] & SDS_TYPE_MASK, s != old);

    // So the old pointer dangles. Reading it faults, on purpose.
    return old[0];
}

// Answer: Both ask for twice 49. Redis 3.2 records that, 98.
// Redis 7.2 asks how big the block really is, 112, and records
// 108. From 1 MiB growth adds 1 MiB instead of doubling. Always
// write s = sdscat(s, ...).
