"""Reading a C file whole."""

from pathlib import Path

from sdslab.errors import InputError
from sdslab.inputs.stream import byte_chunks, detect_encoding, display_name

MAX_C_FILE = 2 << 20


def read_c(path: Path) -> str:
    """As a compiler does, keep bytes that are not UTF-8: in a literal they are what is printed."""
    data = b""
    for chunk in byte_chunks(path):
        if len(data := data + chunk) > MAX_C_FILE:
            raise InputError(f"{display_name(path)} is larger than the 2 MiB limit for a C file")
    encoding, mark = detect_encoding(data)
    try:
        text = data[mark:].decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeError:
        raise InputError(f"{display_name(path)} is not valid {encoding.upper()}") from None
    # DOS editors end a file with Ctrl-Z.
    return text.removesuffix("\x1a")
