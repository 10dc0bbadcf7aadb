#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SCAN(text, format, ...) printf("%d:", sscanf(text, format, __VA_ARGS__))

int main(void) {
    int a = 0, b = 0, used = 0;
    unsigned u = 0;
    short h = 0;
    long long wide = 0;
    float f = 0;
    double d = 0;
    char word[16] = "", other[16] = "", c = '?';
    SCAN("12,-34", "%d,%d", &a, &b);
    SCAN("", "%d", &a);
    SCAN("  ", "%d", &a);
    SCAN("x", "%d", &a);
    SCAN("5 x", "%d %d", &a, &b);
    SCAN("6", "%d %d", &a, &b);
    printf(" %d %d\n", a, b);
    SCAN("12345", "%2d%3hd", &a, &h);
    SCAN("017 ff -1 123456789012", "%i %x %u %lld", &b, &used, &u, &wide);
    printf(" %d %d %d %d %u %lld\n", a, h, b, used, u, wide);
    SCAN("1.5e1 -.25kg", "%f%lf%s", &f, &d, word);
    printf(" %g %g %s\n", f, d, word);
    SCAN("Ada Lovelace,36;x", "%15[^,],%*d%c%n", word, &c, &used);
    SCAN("abc-]9", "%[]a-c-]", other);
    SCAN("9", "%[a-z]", other);
    printf(" %s %c %d %s\n", word, c, used, other);
    SCAN("50% z", "%d%% %c", &a, &c);
    SCAN("toolongword", "%3s%2c", word, other);
    printf(" %d %c %s %s\n", a, c, word, other);

    FILE *file = tmpfile();
    fprintf(file, "3 apples\nsecond line\nlast");
    rewind(file);
    printf("%d ", fscanf(file, "%d %s", &a, word));
    printf("%d %s %ld ", a, word, ftell(file));
    printf("%d ", ungetc(fgetc(file) + 1, file));
    printf("%d\n", getc(file));
    char *line = NULL;
    size_t size = 0;
    for (long length; (length = getline(&line, &size, file)) >= 0;) printf("%ld[%s]%d\n", length, line, feof(file));
    free(line);
    struct { char name[8]; int age; } record, back;
    strcpy(record.name, "Bo");
    record.age = 4;
    fseek(file, 0, SEEK_END);
    long start = ftell(file);
    fwrite(&record, sizeof record, 1, file);
    fseek(file, start, SEEK_SET);
    printf("%zu ", fread(&back, sizeof back, 2, file));
    printf("%s %d %d\n", back.name, back.age, feof(file));
    fclose(file);
    printf("%d ", fopen("/no/such/file", "r") == NULL);
    printf("%s\n", strerror(errno));

    char text[] = "a,b,,c", copy[] = "a b  c", *rest = text, *saved;
    for (char *part; (part = strsep(&rest, ","));) printf("<%s>", part);
    for (char *part = strtok_r(copy, " ", &saved); part; part = strtok_r(NULL, " ", &saved)) printf("(%s)", part);
    div_t split = div(-7, 2);
    printf(" %d %d %d\n", split.quot, split.rem, strcmp("A", "C"));
    return 0;
}
