"""The files of a multi-part AOF, as its manifest lists them."""

import os
from collections.abc import Iterable
from pathlib import Path

from sds.arguments import UnbalancedQuotes, split_arguments
from sdslab.errors import InputError

_BASE, _INCREMENT, _HISTORY = b"b", b"i", b"h"


def find_manifest(folder: Path) -> Path:
    """In an appendonlydir, or in the folder that holds one."""
    found = sorted(folder.glob("*.manifest")) or sorted(folder.glob("*/*.manifest"))
    found = [path for path in found if not path.name.startswith("temp-")]
    if len(found) > 1:
        raise InputError(f"{folder} holds several AOFs; give one manifest, such as {found[0]}")
    if not found:
        raise InputError(f"{folder} is a folder, and holds no AOF's manifest")
    return found[0]


def listed_parts(lines: Iterable[bytes], manifest: Path) -> list[Path]:
    """The base file and then the increments. Files kept only as history are left out."""
    parts: dict[bytes, list[Path]] = {_BASE: [], _INCREMENT: [], _HISTORY: []}
    for number, text in enumerate(lines, 1):
        place = f"{manifest}, line {number}"
        if not text.strip() or text.lstrip().startswith(b"#"):
            continue
        try:
            words = list(split_arguments(text))
        except UnbalancedQuotes as error:
            raise InputError(f"{place}: {error}") from None
        fields = dict(zip(words[::2], words[1::2], strict=False))
        name, kind = fields.get(b"file", b""), fields.get(b"type", b"")
        if not name or kind not in parts or any(byte in name for byte in b"/\\\0"):
            raise InputError(f"{place}: expected 'file NAME seq N type b|i|h', with no folder")
        parts[kind].append(manifest.parent / os.fsdecode(name))
        if kind != _HISTORY and not parts[kind][-1].is_file():
            raise InputError(f"{place}: {parts[kind][-1]} is missing")
    return parts[_BASE] + parts[_INCREMENT]
