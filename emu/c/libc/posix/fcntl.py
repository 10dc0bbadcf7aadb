"""<fcntl.h>, <sys/stat.h> and the descriptors of <unistd.h>, on the emulator's own files."""

from functools import partialmethod

from emu.c.libc import Functions, defines
from emu.c.libc.access import (
    advanced,
    bytewise,
    check_buffer_size,
    load_integer,
    load_pointer,
    store_struct,
    write_at,
)
from emu.c.libc.errno import fail
from emu.c.libc.stdio import open_named, path_at, seek, write_bytes
from emu.c.runtime.core import Runtime
from emu.c.runtime.files import DEVICES, MAX_FILE, MAX_OPEN, Device, Stream
from emu.c.runtime.values import NULL, Pointer, VariadicArguments

HEADERS = {
    "unistd.h": """
        ssize_t read(int, void *, size_t); ssize_t write(int, const void *, size_t);
        ssize_t pread(int, void *, size_t, off_t); ssize_t pwrite(int, const void *, size_t, off_t);
        off_t lseek(int, off_t, int); int close(int); int dup(int); int dup2(int, int);
        int unlink(const char *); int access(const char *, int); int isatty(int);
        int fsync(int); int ftruncate(int, off_t);
    """
    + defines(
        "STDIN_FILENO=0 STDOUT_FILENO=1 STDERR_FILENO=2 SEEK_SET=0 SEEK_CUR=1 SEEK_END=2"
        " F_OK=0 X_OK=1 W_OK=2 R_OK=4"
    ),
    "stdio.h": "FILE *fdopen(int, const char *);",
    "fcntl.h": """
        #include <sys/stat.h>
        int open(const char *, int, ...); int creat(const char *, mode_t);
        #pragma unsupported fcntl openat posix_f(advise|allocate)
        #pragma partial
    """
    + defines(
        "O_RDONLY=0 O_WRONLY=1 O_RDWR=2 O_ACCMODE=3 O_CREAT=0100 O_EXCL=0200 O_TRUNC=01000"
        " O_APPEND=02000 O_NONBLOCK=04000 O_SYNC=04010000 O_CLOEXEC=02000000"
        " SEEK_SET=0 SEEK_CUR=1 SEEK_END=2"
    ),
    "sys/stat.h": """
        #include <sys/types.h>
        struct stat {
            dev_t st_dev; ino_t st_ino; nlink_t st_nlink; mode_t st_mode; uid_t st_uid;
            gid_t st_gid; dev_t st_rdev; off_t st_size; blksize_t st_blksize; blkcnt_t st_blocks;
            time_t st_atime, st_mtime, st_ctime;
        };
        #define S_ISREG(mode) (((mode) & S_IFMT) == S_IFREG)
        #define S_ISDIR(mode) (((mode) & S_IFMT) == S_IFDIR)
        #define S_ISCHR(mode) (((mode) & S_IFMT) == S_IFCHR)
        int stat(const char *, struct stat *); int fstat(int, struct stat *);
        #pragma unsupported lstat f?chmod mkdir mkfifo umask
        #pragma partial
    """
    + defines(
        "S_IFMT=0170000 S_IFREG=0100000 S_IFDIR=040000 S_IFCHR=020000 S_IRWXU=0700 S_IRUSR=0400"
        " S_IWUSR=0200 S_IXUSR=0100 S_IRWXG=070 S_IRGRP=040 S_IWGRP=020 S_IXGRP=010 S_IRWXO=07"
        " S_IROTH=04 S_IWOTH=02 S_IXOTH=01"
    ),
    "sys/uio.h": """
        #include <sys/types.h>
        struct iovec { void *iov_base; size_t iov_len; };
        ssize_t readv(int, const struct iovec *, int);
        ssize_t writev(int, const struct iovec *, int);
    """,
    "sys/fcntl.h": "#include <fcntl.h>",
}

_WRITE_ONLY, _READ_WRITE, _ACCESS = 1, 2, 3
_CREATE, _EXCLUSIVE, _TRUNCATE, _APPEND = 0o100, 0o200, 0o1000, 0o2000
_REGULAR_MODE, _DEVICE_MODE = 0o100644, 0o20666


class Descriptors(Functions):
    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._files, self._find = runtime.files, runtime.files.descriptors.get

    def _fail(self, error: str = "EBADF") -> int:
        return fail(self._runtime, error)

    def _lowest_free(self, stream: Stream) -> int:
        descriptor = self._files.add_descriptor(stream)
        return self._fail("EMFILE") if descriptor is None else descriptor

    def open(self, name: Pointer, flags: int, mode: VariadicArguments | None = None) -> int:
        access = flags & _ACCESS
        stream = open_named(
            self._runtime,
            name,
            "r+" if access == _READ_WRITE else "w" if access == _WRITE_ONLY else "r",
            creates=bool(flags & _CREATE),
            exclusive=bool(flags & _CREATE and flags & _EXCLUSIVE),
            truncates=bool(flags & _TRUNCATE),
        )
        if stream is None:
            return -1
        stream.appends = bool(flags & _APPEND)
        return self._lowest_free(stream)

    def creat(self, name: Pointer, mode: int) -> int:
        return self.open(name, _WRITE_ONLY | _CREATE | _TRUNCATE)

    def close(self, descriptor: int) -> int:
        if self._find(descriptor) is None:
            return self._fail()
        self._files.bind(descriptor, None)
        return 0

    def dup(self, descriptor: int) -> int:
        return self._lowest_free(stream) if (stream := self._find(descriptor)) else self._fail()

    def dup2(self, old: int, new: int) -> int:
        if (stream := self._find(old)) is None or not 0 <= new < MAX_OPEN:
            return self._fail()
        self._files.bind(new, stream)
        return new

    def fdopen(self, descriptor: int, mode: Pointer) -> Pointer:
        if self._find(descriptor) is None:
            self._fail()
            return NULL
        return self._files.add_file(descriptor), None

    def read(self, descriptor: int, into: Pointer, size: int) -> int:
        if (stream := self._find(descriptor)) is None or not stream.readable:
            return self._fail()
        # A terminal gives a line at a time.
        data = stream.read(size, ord("\n") if size > 1 and stream is self._files.stdin else None)
        write_at(self._runtime, bytewise(into, size), data)
        check_buffer_size(self._runtime, "read", bytewise(into, size), size)
        return len(data)

    def write(self, descriptor: int, data: Pointer, size: int) -> int:
        if (stream := self._find(descriptor)) is None or not stream.writable:
            return self._fail()
        write_bytes(self._runtime, stream, data, size)
        return size

    def _each_buffer(self, verb: str, descriptor: int, vector: Pointer, count: int) -> int:
        runtime, size_t, total = self._runtime, self._types.size_t, 0
        for offset in range(0, 2 * size_t.size * count, 2 * size_t.size):
            data = load_pointer(runtime, advanced(vector, offset))
            size = load_integer(runtime, advanced(vector, offset + size_t.size), size_t)
            done = (self.read if verb == "read" else self.write)(descriptor, data, size)
            if done < size:
                return total + done
            total += done
        return total

    readv, writev = partialmethod(_each_buffer, "read"), partialmethod(_each_buffer, "write")

    def lseek(self, descriptor: int, offset: int, origin: int) -> int:
        if (stream := self._find(descriptor)) is None:
            return self._fail()
        return seek(self._runtime, stream, offset, origin) or stream.tell()

    def _at_offset(self, verb: str, descriptor: int, data: Pointer, size: int, offset: int) -> int:
        before = self.lseek(descriptor, 0, 1)
        if before < 0 or self.lseek(descriptor, offset, 0) < 0:
            return -1
        count = (self.read if verb == "read" else self.write)(descriptor, data, size)
        self.lseek(descriptor, before, 0)
        return count

    pread, pwrite = partialmethod(_at_offset, "read"), partialmethod(_at_offset, "write")

    def ftruncate(self, descriptor: int, size: int) -> int:
        if (stream := self._find(descriptor)) is None:
            return self._fail()
        if not stream.writable or self._files.is_standard(stream) or not 0 <= size <= MAX_FILE:
            return self._fail("EINVAL")
        self._files.extend(stream, size)
        del stream.data[size:]
        return 0

    def fsync(self, descriptor: int) -> int:
        return 0 if self._find(descriptor) else self._fail()

    def isatty(self, descriptor: int) -> int:
        self._fail("ENOTTY" if self._find(descriptor) else "EBADF")
        return 0

    def _named(self, name: Pointer) -> Stream | None:
        path = path_at(self._runtime, name)
        if path in self._files.named:
            return Stream(self._files.named[path], "r")
        return Device(path, "r") if path in DEVICES else None

    def access(self, name: Pointer, mode: int) -> int:
        if self._named(name) is None:
            return self._fail("ENOENT")
        return self._fail("EACCES") if mode & 1 else 0

    def _describe(self, stream: Stream, into: Pointer) -> int:
        types = self._types
        is_device = isinstance(stream, Device) or self._files.is_standard(stream)
        size, mode = (0, _DEVICE_MODE) if is_device else (len(stream.data), _REGULAR_MODE)
        members = [(types.ullong, 1), (types.ulong, 1), (types.ulong, 1), (types.uint, mode)]
        members += [(types.uint, 1000), (types.uint, 1000), (types.ullong, 0), (types.long, size)]
        members += [(types.long, 4096), (types.long, -(-size // 4096) * 8)]
        store_struct(self._runtime, into, members + [(types.ssize_t, 0)] * 3)
        return 0

    def stat(self, name: Pointer, into: Pointer) -> int:
        stream = self._named(name)
        return self._describe(stream, into) if stream else self._fail("ENOENT")

    def fstat(self, descriptor: int, into: Pointer) -> int:
        stream = self._find(descriptor)
        return self._describe(stream, into) if stream else self._fail()
