#include <inttypes.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#define SHOW(e) printf("%-34s size %zu, signed %d, %lld\n", #e, sizeof(e), (e) * 0 - 1 < 0, (long long)(e))

enum colour { RED, GREEN = 5, BLUE };
enum debt { OWED = -2, EVEN };

int main(void) {
    unsigned char byte = 200;
    char plain = (char)200;
    bool flag = 256;
    enum colour colour = BLUE;
    enum debt debt = EVEN;
    SHOW(2147483647); SHOW(2147483648); SHOW(0x80000000); SHOW(0x100000000); SHOW(017); SHOW(1ul);
    SHOW('\377'); SHOW('a' + 1); SHOW('ab'); SHOW(plain); SHOW(flag); SHOW(colour); SHOW(debt);
    SHOW(byte + byte); SHOW(~byte); SHOW(-1 < 1u); SHOW(-1L < 1u); SHOW(1 ? -1 : 1u); SHOW(!plain);
    SHOW(-7 / 2); SHOW(-7 % 2); SHOW(7 % -2); SHOW(-7 >> 1); SHOW(1u << 31); SHOW(1ll << 32);
    SHOW(LONG_MAX); SHOW(CHAR_MIN); SHOW(SIZE_MAX); SHOW(INT64_MIN); SHOW(UINT64_C(1)); SHOW(UINT8_MAX);
    byte += 100; plain >>= 1; flag--; flag--;
    printf("%d %d %d %" PRIu64 " %" PRIx32 "\n", byte, plain, flag, UINT64_MAX, UINT32_MAX);
    char *end;
    long long number = strtoll("  -0x1fz", &end, 0);
    printf("%lld %s %ld %lu %d\n", number, end, strtol("99999999999", NULL, 10), strtoul("077", NULL, 0), abs(atoi("-12")));
    return 0;
}
