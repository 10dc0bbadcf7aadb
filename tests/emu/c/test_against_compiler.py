"""Programs must print what clang's build prints under QEMU."""

import random
from pathlib import Path

import pytest

from emu import UndefinedBehaviour
from emu.c.errors import CompileError, SourceFile
from sdslab.config import Config
from sdslab.runner import Environment
from sdslab.runner.session import Session
from tests.oracles import QEMU, real_output

CORPUS = sorted((Path(__file__).parent / "corpus").glob("*.c"))

LABELS = 5
TYPES = [
    *("char", "signed char", "unsigned char", "short", "unsigned short", "int", "unsigned"),
    *("long", "unsigned long", "long long", "unsigned long long", "size_t", "_Bool"),
    *("float", "double", "float", "double"),
]
LITERALS = [
    *("0", "1", "2", "7", "31", "200", "0x7fff", "65535u", "2147483647", "0x80000000"),
    *("4294967295", "1L", "3ul", "1ll", "0xffffffffffffffff", "'\\xf0'", "sizeof(long)"),
    *("0.0", "0.1f", "2.5", "1e9f", "16777217.0", "4294967295.5", "1e-310", "0x1p62", "3e38f"),
]
DECLARATIONS = """
    struct record { char tag; short part[3]; long wide; unsigned low : 5; int mid : 11; };
    float reals[2] = {-0.75, 1e-3};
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
            f"reals[!{a}]",
            f"middle[({a} & 7) - 4ll]",
            f"((unsigned char *)words)[{a} & 31]",
            f"(+records[{a} & 1].{rng.choice(['tag', 'part[1]', 'wide', 'low', 'mid'])})",
            f"((char *)&records[{a} & 3].part[{b} & 1] - (char *)(records + ({c} & 3)))",
            f"(middle - ({a} & 3) {rng.choice(['-', '<', '=='])} &words[{b} & 7])",
        ]
    )


def statement(rng, depth, labels, in_loop=False):
    """Control flow at random. Each loop and each goto spends some `fuel`, so it all ends."""

    def test():
        return f"(next() % {rng.randint(2, 4)} {rng.choice(['', '== 0', '&& next() % 2'])})"

    def inner(looping=in_loop):
        return statement(rng, depth - 1, labels, looping)

    kinds = ["work", "work", "goto", *(["break", "continue"] if in_loop else [])]
    kind = rng.choice(
        [*kinds, *3 * ["if", "while", "do", "for", "switch", "block"]] if depth else kinds
    )
    text = {
        "work": lambda: f"mixed = mixed * 31 + cells[next() % 4]++ + {rng.randrange(99)};",
        "goto": lambda: f"{{ if ({test()} && fuel-- > 0) goto l{rng.randrange(LABELS)}; }}",
        "break": lambda: f"{{ if {test()} break; }}",
        "continue": lambda: f"{{ if {test()} continue; }}",
        "if": lambda: f"if {test()} {inner()} else {inner()}",
        "while": lambda: f"while ({test()} && fuel-- > 0) {inner(True)}",
        "do": lambda: f"do {inner(True)} while ({test()} && fuel-- > 0);",
        "for": lambda: f"for (mixed++; fuel-- > 0 && {test()}; mixed += 3) {inner(True)}",
        "switch": lambda: (
            f"switch (next() % 4) {{ case 0: {inner()} default: {inner()}"
            f" break; case 2: {inner()} }}"
        ),
        "block": lambda: f"{{ {inner()} {inner()} {inner()} }}",
    }[kind]()
    return f"l{labels.pop()}: {text}" if labels and rng.random() < 0.15 else text


def assert_prints_the_same(source, target, folder):
    """Both when scalars may be Python's locals, and when somebody watches them in memory."""
    expected = real_output(source, target, folder).splitlines()
    for on_step in (None, lambda frame, step: None):
        environment = Environment(Config(target))
        environment.runtime.on_step = on_step
        run = environment.run(SourceFile("program.c", source))
        assert (run.fault, run.leaks, run.warnings) == (None, [], [])
        assert run.stdout.splitlines() == expected != []


@pytest.mark.parametrize("target", QEMU)
@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)
def test_corpus(path, target, tmp_path):
    assert_prints_the_same(path.read_text(), target, tmp_path)


@pytest.mark.parametrize("target", QEMU)
def test_random_expressions(target, tmp_path):
    rng, session, statements = random.Random(target), Session(Config(target)), []
    session.enter(DECLARATIONS)
    for _ in range(800):
        text = expression(rng, 4)
        try:
            result = session.enter(text)
        except (UndefinedBehaviour, CompileError):
            continue  # undefined, so a compiler may print anything; or such as a shifted float
        # A NaN's sign is up to the compiler.
        if not session.take_remarks()[0] and result.value == result.value:
            form, cast = (
                ("%.17g", "double") if isinstance(result.value, float) else ("%lld", "long long")
            )
            statements.append(f'printf("%zu {form}\\n", sizeof({text}), ({cast}){text});')
    assert len(statements) > 250
    assert sum("%.17g" in each for each in statements) > 25
    body = "\n".join([DECLARATIONS, *statements])
    assert_prints_the_same(f"#include <stdio.h>\nint main(void) {{{body}}}", target, tmp_path)


def random_flow(rng, count):
    functions = []
    for number in range(count):
        labels = list(range(LABELS))
        body = " ".join(statement(rng, 3, labels) for _ in range(4))
        ending = " ".join(f"l{label}:;" for label in labels)
        functions.append(f"""
            void f{number}(void) {{
                int fuel = 60;
                unsigned mixed = 0, cells[4] = {{0}};
                {body} {ending}
                printf("%u %d\\n", mixed, fuel);
            }}""")
    return f"""
        #include <stdio.h>
        unsigned state = 1;
        unsigned next(void) {{ return (state = state * 1103515245 + 12345) >> 16; }}
        {"".join(functions)}
        int main(void) {{ {"".join(f"f{number}();" for number in range(count))} }}
    """


def test_random_control_flow(tmp_path):
    assert_prints_the_same(random_flow(random.Random(1), 25), "x86_64", tmp_path)
