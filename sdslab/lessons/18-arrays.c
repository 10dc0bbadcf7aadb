// sdslab: --target x86_64
// An array is not a pointer
//
// Predict: array and pointer both print "hello". What is the
// sizeof of each, in main and in show? Which can be changed?
#include <stdio.h>

// This parameter is a char *, however it is written.
void show(char text[6]) {
    printf("in show: sizeof %zu\n", sizeof text);
    text[0] = 'j';
}

int main(void) {
    char array[] = "hello";
    char *pointer = "hello";
    printf("array: sizeof %zu\n", sizeof array);
    printf("pointer: sizeof %zu\n", sizeof pointer);

    show(array);
    pointer = pointer + 1;
    printf("%s %s\n", array, pointer);

    // A literal is read-only. This faults, on purpose.
    pointer[0] = 'a';
    return 0;
}

// Answer: The array is its 6 bytes; the pointer is 8 bytes that
// hold an address. Passing an array passes the address of its
// first element, so show sees 8 and changes main's array. The
// array's letters can change; the pointer can move, but the
// literal that it points at cannot be written.
