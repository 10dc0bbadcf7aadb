"""Each release's functions as C declares them."""

import re

from sds.releases import Release, Shrink

_PROTOTYPES = """
size_t sdslen(const sds s)
size_t sdsavail(const sds s)
size_t sdsalloc(const sds s)
void sdssetlen(sds s, size_t length)
void sdsinclen(sds s, size_t more)
void sdssetalloc(sds s, size_t alloc)
unsigned char sdsType(const sds s)
int sdsGetAuxBit(const sds s, int bit)
void sdsSetAuxBit(sds s, int bit, int value)
size_t sdsReqSize(size_t length, char type)
int sdsHdrSize(char type)
char sdsReqType(size_t size)
size_t sdsTypeMaxSize(char type)
size_t sdsAllocSize(sds s)
void *sdsAllocPtr(sds s)
void sdsIncrLen(sds s, {index} change)
sds sdsnewlen(const void *init, size_t length)
sds sdstrynewlen(const void *init, size_t length)
sds sdswrite(char *buffer, size_t size, char type, const char *init, size_t length)
sds sdsnewplacement(char *buffer, size_t size, char type, const char *init, size_t length)
void sdsfree(sds s)
void sdsfreeVoid(void *s)
void sdsfreegeneric(void *s)
sds sdsMakeRoomFor(sds s, size_t more)
sds sdsMakeRoomForNonGreedy(sds s, size_t more)
sds sdsResize(sds s, size_t size, int would_regrow)
sds sdsRemoveFreeSpace(sds s{would_regrow})
void *sds_malloc(size_t size)
void *sds_realloc(void *block, size_t size)
void sds_free(void *block)
sds sdsempty(void)
sds sdsnew(const char *text)
sds sdsdup(const sds s)
sds sdsfromlonglong(long long value)
void sdsupdatelen(sds s)
void sdsclear(sds s)
sds sdsgrowzero(sds s, size_t length)
sds sdscatlen(sds s, const void *data, size_t length)
sds sdscat(sds s, const char *text)
sds sdscatsds(sds s, const sds other)
sds sdscpylen(sds s, const char *data, size_t length)
sds sdscpy(sds s, const char *text)
sds sdstrim(sds s, const char *unwanted)
void sdssubstr(sds s, size_t start, size_t length)
void sdsrange(sds s, {index} start, {index} end)
void sdstolower(sds s)
void sdstoupper(sds s)
sds sdsmapchars(sds s, const char *from, const char *to, size_t count)
int sdscmp(const sds left, const sds right)
int sdscmplen(const sds left, const sds right)
size_t sdscopytobuffer(unsigned char *buffer, size_t size, sds s, uint8_t *header_size)
sds sdscatvprintf(sds s, const char *format, va_list arguments)
sds sdscatprintf(sds s, const char *format, ...)
sds sdscatfmt(sds s, const char *format, ...)
sds sdscatrepr(sds s, const char *data, size_t length)
int sdsneedsrepr(const sds s)
sds sdstemplate(const char *text, sdstemplate_callback_t expand, void *context)
sds *sdssplitlen(const char *data, {index} length, const char *sep, int sep_length, int *count)
sds *sdssplitargs(const char *line, int *count)
sds *sdsnsplitargs(const char *line, size_t length, int *count)
void sdsfreesplitres(sds *tokens, int count)
sds sdsjoin(char **texts, int count, char *sep)
sds sdsjoinsds(sds *strings, int count, const char *sep, size_t sep_length)
"""


def prototypes(release: Release) -> dict[str, str]:
    """The prototype of each function that the release has, by name."""
    text = _PROTOTYPES.format(
        index="ssize_t" if release.wide_indexes else "int",
        would_regrow=", int would_regrow" if release.shrink is Shrink.RESIZE else "",
    )
    found = re.findall(r"^(.*?(\w+)\(.*)$", text, re.MULTILINE)
    return {name: line for line, name in found if name in release.functions}
