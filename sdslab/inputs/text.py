"""Reading a C file whole."""

import re
from pathlib import Path

from emu.c.errors import Position, SourceFile
from emu.c.syntax.tokens import lines
from sdslab.errors import InputError
from sdslab.inputs.kinds import SURELY_REDIS
from sdslab.inputs.opened import Input
from sdslab.inputs.stream import as_utf8, detect_encoding

MAX_C_FILE = 2 << 20

_UNDECODED = re.compile("[\udc80-\udcff]")


def legacy_literal(file: SourceFile) -> Position | None:
    """Where a literal first holds bytes that are not UTF-8. In a comment they change nothing."""
    if not _UNDECODED.search(file.text):
        return None
    tokens = (token for line in lines(file) for token in line)
    return next((t.at for t in tokens if t.kind != "stray" and _UNDECODED.search(t.text)), None)


def read_c(path: Path, encoding: str | None = None) -> str:
    """As a compiler does, keep bytes that are not UTF-8: in a literal they are what is printed."""
    with Input(path) as file:
        if file.kind in SURELY_REDIS:
            raise file.misdirected("C")
        data = file.whole(MAX_C_FILE, "a C file")
    if encoding:
        return b"".join(as_utf8([data], file.name, encoding)).decode()
    encoding, mark = detect_encoding(data)
    try:
        text = data[mark:].decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeError:
        raise InputError(f"{file.name} is not valid {encoding.upper()}") from None
    # DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a")
