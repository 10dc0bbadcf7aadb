"""Text with one string a line. In raw data only LF ends one."""

import io
from collections import Counter
from collections.abc import Iterable, Iterator

from sdslab.inputs.stream import whole_lines


def _blocks(chunks: Iterable[bytes], name: str, raw: bool) -> Iterator[bytes]:
    """Whole lines, each of which ends in LF."""
    for block in whole_lines(chunks, name, raw):
        if not raw and b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block if block[-1:] == b"\n" else block + b"\n"


def each_line(chunks: Iterable[bytes], name: str, raw: bool) -> Iterator[bytes]:
    return (line for block in _blocks(chunks, name, raw) for line in block[:-1].split(b"\n"))


def line_lengths(chunks: Iterable[bytes], name: str, raw: bool) -> Counter[int]:
    with_ends = Counter[int]()
    for block in _blocks(chunks, name, raw):
        # Iterating a BytesIO is the quickest way that Python has to find line ends.
        with_ends.update(map(len, io.BytesIO(block)))
    return Counter({length - 1: count for length, count in with_ends.items()})
