#include <float.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct sample { char tag; double value; float weight; };
static double table[] = {1, .5, 1e-3, 0x1.8p1, -0.0, 1 / 3.0f};

static double mean(int count, ...) {
    va_list rest;
    double sum = 0;
    va_start(rest, count);
    for (int i = 0; i < count; i++) sum += va_arg(rest, double);
    va_end(rest);
    return sum / count;
}

int main(void) {
    for (size_t i = 0; i < sizeof table / sizeof *table; i++) {
        double x = table[i];
        printf("%f|%10.3e|%-8g|%+.0f|%#.0f|%08.2f|%G|% .17g|%#g\n", x, x, x, x, x, x, x * 1e-9, x, x);
    }
    printf("%a %.1a %A %.0f %.0f %.1f %.20f\n", 1.0, 1.96875, 255.5, 0.5, 1.5, 0.25, 0.1);
    float sum = 0, big = 16777216;
    for (int i = 0; i < 10; i++) sum += 0.1f;
    big++;
    printf("%.9f %.1f %d %d\n", sum, big, sum == 1.0f, 0.1f == 0.1);
    double zero = 0, huge = DBL_MAX, none = sqrt(zero - 1);
    printf("%f %5f %E %d %d %d %d\n", 1 / zero, -1 / zero, huge * 2, none == none, none <= 1, !none, !!isnan(none));
    long long wide = 9007199791611905;
    unsigned long long all = -1;
    printf("%.0f %.0f %.0f %f\n", (float)(wide >> 20), (double)wide, (double)all, (float)huge);
    int whole = 7;
    whole *= 1.5;
    whole /= -2.0f;
    printf("%d %d %u %d %lld\n", whole, (int)-2.9, (unsigned)3e9, (_Bool)0.1, (long long)-1e18);
    struct sample s = {'x', 2.5, 1.25f}, copy = s;
    unsigned char bytes[sizeof(double)];
    memcpy(bytes, &copy.value, sizeof bytes);
    printf("%zu %02x %02x %g\n", sizeof s, bytes[0], bytes[7], mean(3, s.value, s.weight, 3.0));
    int exponent;
    double part, fraction = frexp(48, &exponent), rest = modf(-2.75, &part);
    printf("%g %d %g %g %g %g %g %ld\n", fraction, exponent, part, rest, round(-2.5), rint(2.5), fmod(7, -3), lround(2.5));
    printf("%.6f %.6f %.6f %g %g %.7f\n", sin(M_PI / 6), log(10), hypot(3, 4), log(zero), pow(10, 400), sqrtf(2));
    printf("%.9g %.9g %.9g %d\n", nextafterf(1, 2), nextafterf(1, 0), nextafterf(0, 1), nextafterf(FLT_MAX, INFINITY) > FLT_MAX);
    char *end;
    double parsed = strtod(" -1.5e2x", &end);
    long double longer = 1.25L;
    printf("%g %s %g %g %Lf\n", parsed, end, atof("0x10"), strtof("1e", NULL), longer * 2);
    return 0;
}
