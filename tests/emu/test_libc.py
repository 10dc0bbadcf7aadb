import ctypes
import itertools
import platform

import pytest

import emu
from emu import Machine, libc
from emu.printf import Arguments, format_c
from tests.oracles import require


def printf(target, template, *values):
    machine = Machine(target)
    return format_c(machine, template, Arguments(machine, values))


def test_printf_matches_glibc():
    require(platform.libc_ver()[0] == "glibc" and ctypes.sizeof(ctypes.c_long) == 8, "64-bit glibc")
    machine, real, buffer = Machine("x86_64"), ctypes.CDLL(None), ctypes.create_string_buffer(99)
    parts = (
        ["", "-", "+", " ", "#", "0", "-0", "+0", "#0"],
        ["", "1", "12"],
        ["", ".", ".0", ".5"],
        ["", "hh", "h", "l", "z"],
        "diuoxX",
    )
    for pieces in itertools.product(*parts):
        template = f"%{''.join(pieces)}".encode()
        for value in (0, 7, -300, 2**40 + 255):
            real.snprintf(buffer, 99, template, ctypes.c_long(value))
            ours = format_c(machine, template, Arguments(machine, [value]))
            assert ours == buffer.value, (template, value)


@pytest.mark.parametrize(
    ("target", "text"),
    [("i386", b"ffffffff ffffffff"), ("win64", b"ffffffff ffffffffffffffff")],
)
def test_printf_uses_the_targets_widths(target, text):
    assert printf(target, b"%lx %zx", -1, -1) == text


def test_printf_strings_stars_and_pointers():
    text = printf("i386", b"%-4s|%*.*s|%c|%p|%p|%%", b"a\0b", 4, 2, b"xyz", 65, 255, 0)
    assert text == b"a   |  xy|A|0xff|(nil)|%"


@pytest.mark.parametrize(
    ("template", "words"),
    [(b"%d", "no argument"), (b"%ls", "not modelled"), (b"%y", "not a printf")],
)
def test_printf_refuses_by_name(template, words):
    with pytest.raises(emu.Fault, match=words):
        printf("x86_64", template)


def test_strlen_crosses_sparse_gigabytes_and_stops_at_the_block():
    machine, size = Machine(), 3 << 30
    at = machine.map(size)
    machine.fill(at, size, ord("x"))
    with pytest.raises(emu.OutOfBounds):
        libc.strlen(machine, at)
    assert libc.strlen(machine, at, limit=size) == size
    machine.write(at + size - 1, b"\0")
    assert libc.strlen(machine, at + 1) == size - 2


def test_deciding_by_unwritten_bytes_is_a_fault():
    machine = Machine()
    a, b = machine.map(4), machine.map(4)
    machine.write(a, b"ab")
    machine.write(b, b"ac")
    assert libc.memcmp(machine, a, b, 4) < 0
    with pytest.raises(emu.Uninitialised):
        libc.memcmp(machine, a, a, 4)
    with pytest.raises(emu.Uninitialised):
        libc.strlen(machine, a)
