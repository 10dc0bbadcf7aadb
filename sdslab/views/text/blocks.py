"""What the parts of a string's block are for."""

from sds.anatomy import CLAMP, NEVER_ASKED, TYPE_5

MEANINGS = {
    "header": "the string's length, its capacity (alloc) and its type",
    "payload": "the string itself",
    "terminator": "a zero byte, so that C's own functions can read the string",
    "spare": "room that alloc records, so an append can use it",
    "stranded": "part of the block that alloc does not record, so nothing can use it",
}
WHY_STRANDED = {
    CLAMP: "alloc is clamped to the largest number that its field can hold",
    TYPE_5: "a type 5 header has no alloc field",
    NEVER_ASKED: "this release does not ask the allocator for the usable size",
}
