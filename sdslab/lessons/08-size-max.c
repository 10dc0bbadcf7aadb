// sdslab: --target x86_64,win64,i386
// sdsTypeMaxSize, and size_t wrapping around
//
// Predict: type 32 has 32-bit fields everywhere. Is its
// sdsTypeMaxSize the same everywhere? What is SIZE_MAX plus a
// header?
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include "sds.h"

int main(void) {
    printf("long has %zu bytes, size_t %zu\n",
           sizeof(long), sizeof(size_t));
#if (LONG_MAX == LLONG_MAX)
    puts("type 32's maximum is 2^32 - 1");
#else
    puts("type 32's maximum is (size_t)-1");
#endif
    printf("which is %zu\n", sdsTypeMaxSize(SDS_TYPE_32));
    printf("the type code for SIZE_MAX is %d\n",
           sdsReqType(SIZE_MAX));

    // Unsigned arithmetic wraps. This is why sdsnewlen asserts.
    size_t length = SIZE_MAX;
    size_t request = sdsHdrSize(sdsReqType(length)) + length + 1;
    printf("SIZE_MAX + header + 1 is %zu\n", request);
    return 0;
}

// Answer: No. Redis tests the width of long. On i386 (size_t)-1
// happens to be 2^32 - 1, but win64 has a 32-bit long and a
// 64-bit size_t, so it believes that 32 bits hold 2^64 - 1. The
// sum wraps to the size of the header.
