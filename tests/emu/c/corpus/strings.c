#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int sign(int n) { return (n > 0) - (n < 0); }

int main(void) {
    char line[32] = "one, two";
    strncat(strcat(line, ",,"), "three-four", 5);
    printf("%s %zu %zu %zu\n", line, strlen(line), strspn(line, "neo"), strcspn(line, " "));
    printf("%s|%s|%s|%s\n", strchr(line, 't'), strrchr(line, 't'), strstr(line, "wo"), strpbrk(line, "w,"));
    printf("%d %d %d %d\n", sign(strcmp("a", "\xff")), sign(strncmp("abc", "abd", 2)),
           sign(strcasecmp("ABC", "abc")), sign(memcmp("a\0b", "a\0a", 3)));
    for (char *word = strtok(line, ", "); word; word = strtok(NULL, ", ")) printf("<%s>", word);

    char *copy = strdup("overlap"), small[6];
    memmove(copy + 1, copy, 4);
    copy = realloc(copy, 100);
    strncpy(copy + 7, "!", 3);
    for (char *p = copy; *p; p++) *p = isalpha(*p) ? toupper(*p) : '_';
    int needed = snprintf(small, sizeof small, "%s", copy);
    printf("\n%s %s %d %td\n", copy, small, needed, (char *)memchr(copy, 'R', 8) - copy);
    free(copy);

    int **rows = calloc(2, sizeof *rows), (*square)[2] = malloc(sizeof(int[2][2]));
    rows[1] = square[1];
    rows[1][1] = 42;
    printf("%d %d %td\n", rows[0] == NULL, *(*(square + 1) + 1), (char *)(square + 1) - (char *)square);
    fwrite("a\0b\n", 1, 4, stdout);
    free(rows); free(square);

    int unset, copied = unset;
    (void)copied;
    return 0;
}
