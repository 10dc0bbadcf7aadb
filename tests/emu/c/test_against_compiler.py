"""Programs must print what clang's build prints under QEMU."""

import random
from pathlib import Path

import pytest

from emu.c.arithmetic import BadShift, DivisionByZero, SignedOverflow
from sdslab.config import Config
from sdslab.runner import run_c
from sdslab.runner.session import Session
from tests.oracles import QEMU, real_output

CORPUS = sorted((Path(__file__).parent / "corpus").glob("*.c"))

TYPES = [
    *("char", "signed char", "unsigned char", "short", "unsigned short", "int", "unsigned"),
    *("long", "unsigned long", "long long", "unsigned long long", "size_t", "_Bool"),
]
LITERALS = [
    *("0", "1", "2", "7", "31", "200", "0x7fff", "65535u", "2147483647", "0x80000000"),
    *("4294967295", "1L", "3ul", "1ll", "0xffffffffffffffff", "'\\xf0'", "sizeof(long)"),
]
DECLARATIONS = """
    struct record { char tag; short part[3]; long wide; unsigned low : 5; int mid : 11; };
    struct record records[4] = {{1, {2, 3, 4}, -5, 6, -7}, {-8, {9}, 1L << 30, 31, 1023}};
    unsigned words[8] = {0x01020304, 0x80000000, 3, 0xfffffffe, 5, 6, 7, 8};
    unsigned *middle = words + 4;
""" + "".join(
    f"{name} v{i} = ({name}){(-37) ** (i + 1) % 2**63}ll;" for i, name in enumerate(TYPES)
)


def expression(rng, depth):
    if depth == 0:
        return rng.choice([*LITERALS, *(f"v{i}" for i in range(len(TYPES)))])
    a, b, c = (expression(rng, rng.randrange(depth)) for _ in range(3))
    symbol = rng.choice("+ - * / % << >> & | ^".split())  # noqa: SIM905
    return rng.choice(
        [
            f"({a} {symbol} {b})",
            f"({a} {symbol} {b})",
            f"({a} {rng.choice(['<', '<=', '==', '!=', '>', '&&', '||'])} {b})",
            f"({rng.choice('-~!+')}{a})",
            f"(({rng.choice(TYPES)}){a})",
            f"({a} ? {b} : {c})",
            f"(({rng.choice(TYPES)}){{{a}}} {symbol}= {b})",
            f"middle[({a} & 7) - 4ll]",
            f"((unsigned char *)words)[{a} & 31]",
            f"(+records[{a} & 1].{rng.choice(['tag', 'part[1]', 'wide', 'low', 'mid'])})",
            f"((char *)&records[{a} & 3].part[{b} & 1] - (char *)(records + ({c} & 3)))",
            f"(middle - ({a} & 3) {rng.choice(['-', '<', '=='])} &words[{b} & 7])",
        ]
    )


def assert_prints_the_same(source, target, folder):
    run = run_c(source, Config(target))
    assert (run.fault, run.leaks, run.warnings) == (None, [], [])
    assert run.stdout.splitlines() == real_output(source, target, folder).splitlines() != []


@pytest.mark.parametrize("target", QEMU)
@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)
def test_corpus(path, target, tmp_path):
    assert_prints_the_same(path.read_text(), target, tmp_path)


@pytest.mark.parametrize("target", QEMU)
def test_random_expressions(target, tmp_path):
    rng, session, statements = random.Random(target), Session(Config(target)), []
    session.enter(DECLARATIONS)
    for _ in range(400):
        text = expression(rng, 4)
        try:
            session.enter(text)
        except (SignedOverflow, BadShift, DivisionByZero):
            continue  # undefined, so a compiler may print anything
        statements.append(f'printf("%zu %lld\\n", sizeof({text}), (long long){text});')
    assert len(statements) > 250
    body = "\n".join([DECLARATIONS, *statements])
    assert_prints_the_same(f"#include <stdio.h>\nint main(void) {{{body}}}", target, tmp_path)
