"""<stdio.h> without formats: opening, reading, writing and seeking."""

from emu.c.libc import Functions, defines
from emu.c.libc.access import (
    bytewise,
    charge_bytes,
    check_buffer_size,
    load_integer,
    load_pointer,
    store_number,
    text_at,
    write_at,
)
from emu.c.libc.errno import error_text, fail, get_errno
from emu.c.libc.malloc import Allocation
from emu.c.runtime.core import Runtime
from emu.c.runtime.files import DEVICES, STDERR, STDIN, STDOUT, Device, Stream, normal_name
from emu.c.runtime.values import NULL, Pointer

HEADERS = {
    "stdio.h": """
        #include <stdarg.h>
        #include <sys/types.h>
        typedef struct __file FILE;
        typedef long fpos_t;
        #define stdout ((FILE *)1)
        #define stderr ((FILE *)2)
        #define stdin ((FILE *)3)
        int puts(const char *); int fputs(const char *, FILE *); void perror(const char *);
        int putchar(int); int putc(int, FILE *); int fputc(int, FILE *);
        int getchar(void); int getc(FILE *); int fgetc(FILE *); int ungetc(int, FILE *);
        char *gets(char *); char *fgets(char *, int, FILE *);
        ssize_t getline(char **, size_t *, FILE *);
        ssize_t getdelim(char **, size_t *, int, FILE *);
        size_t fread(void *, size_t, size_t, FILE *);
        size_t fwrite(const void *, size_t, size_t, FILE *);
        int getw(FILE *); int putw(int, FILE *);
        FILE *fopen(const char *, const char *);
        FILE *freopen(const char *, const char *, FILE *);
        FILE *tmpfile(void); int fclose(FILE *); int fflush(FILE *); int fileno(FILE *);
        int feof(FILE *); int ferror(FILE *); void clearerr(FILE *);
        int fseek(FILE *, long, int); long ftell(FILE *); void rewind(FILE *);
        int fseeko(FILE *, off_t, int); off_t ftello(FILE *);
        int fgetpos(FILE *, fpos_t *); int fsetpos(FILE *, const fpos_t *);
        void setbuf(FILE *, char *); int setvbuf(FILE *, char *, int, size_t);
        int remove(const char *); int rename(const char *, const char *);
        #pragma unsupported tmpnam popen pclose fmemopen open_memstream
        #pragma unsupported (v?[fs]?scanf|v?(f|sn?)?printf|f(re)?open|gets|tmp(file|nam))_s
    """
    + defines(
        "EOF=(-1) BUFSIZ=8192 FILENAME_MAX=4096 FOPEN_MAX=16 L_tmpnam=20 TMP_MAX=238328"
        " SEEK_SET=0 SEEK_CUR=1 SEEK_END=2 _IOFBF=0 _IOLBF=1 _IONBF=2"
    ),
}

_EOF, _NEWLINE = -1, 10
_FIRST_LINE_BUFFER = 120  # glibc's, which shows in the size that getline reports


def path_at(runtime: Runtime, name: Pointer) -> bytes:
    return normal_name(text_at(runtime, name))


def open_named(
    runtime: Runtime, name: Pointer, mode: str, *, creates: bool, exclusive: bool, truncates: bool
) -> Stream | None:
    """For fopen and open. On failure, errno says why."""
    runtime.charge(100)
    path, named = path_at(runtime, name), runtime.files.named
    if path in DEVICES and path not in named:
        return Device(path, mode)
    if not path or not (creates or path in named):
        shown = path[:80].decode(errors="backslashreplace")
        advice = "; --file puts one there" if runtime.names_options else ""
        runtime.note(f'there is no file "{shown}" in the emulator{advice}')
        fail(runtime, "ENOENT")
        return None
    if exclusive and path in named:
        fail(runtime, "EEXIST")
        return None
    data = named.setdefault(path, bytearray())
    if truncates:
        data.clear()
    return Stream(data, mode)


def write_bytes(runtime: Runtime, stream: Stream, data: Pointer, size: int) -> bool:
    if not size:
        return True
    charge_bytes(runtime, 30, size)
    runtime.check(bytewise(data, size), size)
    content = runtime.machine.read(data[0], size)
    # A record in a file has padding, and room after its strings. Output is there to be read.
    if runtime.files.is_standard(stream):
        runtime.machine.require_initialised(data[0], size)
    return runtime.files.write(stream, content)


def seek(runtime: Runtime, stream: Stream, offset: int, origin: int) -> int:
    if runtime.files.is_standard(stream):
        return fail(runtime, "ESPIPE")
    start = {0: 0, 1: stream.tell(), 2: len(stream.data)}.get(origin)
    if start is None or start + offset < 0:
        return fail(runtime, "EINVAL")
    stream.position, stream.pushed, stream.at_end = start + offset, b"", False
    return 0


class Streams(Functions):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._files, self._stream = runtime.files, runtime.files.stream

    def _open(self, name: Pointer, mode: Pointer) -> Stream | None:
        letters = text_at(self._runtime, mode).decode("latin-1")
        if letters[:1] not in ("r", "w", "a"):
            fail(self._runtime, "EINVAL")
            return None
        return open_named(
            self._runtime,
            name,
            letters[0] + ("+" if "+" in letters else ""),
            creates=letters[0] != "r",
            exclusive="x" in letters,
            truncates=letters[0] == "w",
        )

    def _file(self, stream: Stream | None) -> Pointer:
        if stream is None:
            return NULL
        if (descriptor := self._files.add_descriptor(stream)) is None:
            fail(self._runtime, "EMFILE")
            return NULL
        return self._files.add_file(descriptor), None

    def fopen(self, name: Pointer, mode: Pointer) -> Pointer:
        return self._file(self._open(name, mode))

    def tmpfile(self) -> Pointer:
        return self._file(Stream(bytearray(), "w+"))

    def freopen(self, name: Pointer, mode: Pointer, file: Pointer) -> Pointer:
        before = self._stream(file)
        stream = self._open(name, mode) if name[0] else before
        # As in glibc, a stream that could not be reopened gives nothing more.
        self._files.bind(self.fileno(file), stream)
        return file if stream else NULL

    def fclose(self, file: Pointer) -> int:
        self._files.close(file)
        return 0

    def remove(self, name: Pointer) -> int:
        data = self._files.named.pop(path_at(self._runtime, name), None)
        return fail(self._runtime, "ENOENT") if data is None else 0

    unlink = remove

    def rename(self, old: Pointer, new: Pointer) -> int:
        data = self._files.named.pop(path_at(self._runtime, old), None)
        if data is None:
            return fail(self._runtime, "ENOENT")
        self._files.named[path_at(self._runtime, new)] = data
        return 0

    def fgetc(self, file: Pointer) -> int:
        self._runtime.charge(8)
        data = self._stream(file).read(1)
        return data[0] if data else _EOF

    def getchar(self) -> int:
        return self.fgetc(STDIN)

    def ungetc(self, byte: int, file: Pointer) -> int:
        stream = self._stream(file)
        if byte == _EOF or len(stream.pushed) >= 4096:
            return _EOF
        stream.pushed, stream.at_end = bytes([byte & 0xFF]) + stream.pushed, False
        return byte & 0xFF

    def fgets(self, into: Pointer, size: int, file: Pointer) -> Pointer:
        self._runtime.charge(15)
        line = self._stream(file).read(max(size - 1, 0), _NEWLINE)
        if not line and size != 1:
            self._runtime.origins.missed(into, "the input had ended, so nothing was stored")
            return NULL
        write_at(self._runtime, into, line + b"\0")
        check_buffer_size(self._runtime, "fgets", into, size)
        return into

    def gets(self, into: Pointer) -> Pointer:
        self._runtime.warn("gets cannot know how much room there is; use fgets")
        self._runtime.charge(40)
        line = self._stream(STDIN).read(None, _NEWLINE)
        write_at(self._runtime, into, line and line.removesuffix(b"\n") + b"\0")
        return into if line else NULL

    def getdelim(self, buffer_at: Pointer, size_at: Pointer, end: int, file: Pointer) -> int:
        runtime, size_t = self._runtime, self._types.size_t
        buffer, line = load_pointer(runtime, buffer_at), self._stream(file).read(None, end & 0xFF)
        size = load_integer(runtime, size_at, size_t) if buffer[0] else 0
        if len(line) >= size:
            size = size or _FIRST_LINE_BUFFER
            size = size if len(line) < size else max(len(line) + 1, 2 * size)
            realloc = runtime.replacement("realloc") or Allocation(runtime).realloc
            if not (buffer := realloc(buffer, size))[0]:
                return -1
            runtime.store_pointer(buffer_at, buffer)
            store_number(runtime, size_at, size_t, size)
        write_at(runtime, buffer, line and line + b"\0")
        return len(line) or -1

    def getline(self, buffer_at: Pointer, size_at: Pointer, file: Pointer) -> int:
        return self.getdelim(buffer_at, size_at, _NEWLINE, file)

    def fread(self, into: Pointer, size: int, count: int, file: Pointer) -> int:
        data = self._stream(file).read(size * count)
        write_at(self._runtime, bytewise(into, size * count), data)
        return len(data) // size if size else 0

    def getw(self, file: Pointer) -> int:
        data = self._stream(file).read(4)
        return (
            int.from_bytes(data, self._types.target.byte_order, signed=True) if data[3:] else _EOF
        )

    def _put(self, file: Pointer, data: bytes, result: int) -> int:
        return result if self._files.write(self._stream(file), data) else _EOF

    def fputc(self, byte: int, file: Pointer) -> int:
        return self._put(file, bytes([byte & 0xFF]), byte & 0xFF)

    def putchar(self, byte: int) -> int:
        return self.fputc(byte, STDOUT)

    getc, putc = fgetc, fputc

    def fputs(self, text: Pointer, file: Pointer) -> int:
        return self._put(file, text_at(self._runtime, text), 1)

    def puts(self, text: Pointer) -> int:
        line = text_at(self._runtime, text) + b"\n"
        return self._put(STDOUT, line, len(line))

    def putw(self, word: int, file: Pointer) -> int:
        return self._put(file, word.to_bytes(4, self._types.target.byte_order, signed=True), 0)

    def perror(self, text: Pointer) -> None:
        prefix = text_at(self._runtime, text) if text[0] else b""
        reason = error_text(get_errno(self._runtime))
        self._put(STDERR, (prefix and prefix + b": ") + reason + b"\n", 0)

    def fwrite(self, data: Pointer, size: int, count: int, file: Pointer) -> int:
        is_written = write_bytes(self._runtime, self._stream(file), data, size * count)
        return count if size and is_written else 0

    def fflush(self, file: Pointer) -> int:
        """Nothing is buffered."""
        if file[0]:
            self._stream(file)
        return 0

    def setvbuf(self, file: Pointer, buffer: Pointer, mode: int = 0, size: int = 0) -> int:
        return self.fflush(file)

    setbuf = setvbuf

    def fileno(self, file: Pointer) -> int:
        return self._files.descriptor_of(file)

    def feof(self, file: Pointer) -> int:
        return int(self._stream(file).at_end)

    def ferror(self, file: Pointer) -> int:
        return int(self._stream(file).failed)

    def clearerr(self, file: Pointer) -> None:
        stream = self._stream(file)
        stream.at_end = stream.failed = False

    def fseek(self, file: Pointer, offset: int, origin: int) -> int:
        return seek(self._runtime, self._stream(file), offset, origin)

    def ftell(self, file: Pointer) -> int:
        stream = self._stream(file)
        return fail(self._runtime, "ESPIPE") if self._files.is_standard(stream) else stream.tell()

    fseeko, ftello = fseek, ftell

    def rewind(self, file: Pointer) -> None:
        self.fseek(file, 0, 0)
        self.clearerr(file)

    def fgetpos(self, file: Pointer, into: Pointer) -> int:
        store_number(self._runtime, into, self._types.long, position := self.ftell(file))
        return min(position, 0)

    def fsetpos(self, file: Pointer, position: Pointer) -> int:
        return self.fseek(file, load_integer(self._runtime, position, self._types.long), 0)
