// sdslab: --target x86_64
// The missing + 1 in malloc(strlen(s))
//
// Predict: malloc(strlen(s)) leaves no room for the final NUL.
// For which lengths would a real run write outside the block?
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    // The allocator rounds each request up to a size class.
    for (size_t length = 5; length <= 9; length++) {
        void *block = malloc(length);
        size_t given = malloc_usable_size(block);
        printf("length %zu: given %2zu, %s\n", length, given,
               given > length ? "hidden" : "overflows");
        free(block);
    }

    // One byte too few. This faults, on purpose.
    char *s = "hello";
    char *copy = malloc(strlen(s));
    strcpy(copy, s);
    free(copy);
    return 0;
}

// Answer: Only when the length is exactly a size class, here 8.
// Otherwise the NUL lands in the allocator's slack, so the bug
// passes its tests and waits for an 8-letter name. sdslab stops
// at the bytes that were asked for. Write malloc(strlen(s) + 1).
