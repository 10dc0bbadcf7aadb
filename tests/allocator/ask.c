/* For each line "FIRST SECOND THIRD": malloc, then realloc twice, printing each usable size.
 * A child does each line, so that none sees the heap that another left. */
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

int main(void) {
    static char input[1 << 20], output[256];
    size_t a, b, c;
    setvbuf(stdin, input, _IOFBF, sizeof input);
    while (scanf("%zu %zu %zu", &a, &b, &c) == 3) {
        if (fork() == 0) {
            void *p = malloc(a);
            a = malloc_usable_size(p);
            b = malloc_usable_size(p = realloc(p, b));
            c = malloc_usable_size(p = realloc(p, c));
            _exit(write(1, output, sprintf(output, "%zu %zu %zu\n", a, b, c)) < 0);
        }
        wait(NULL);
    }
    return 0;
}
