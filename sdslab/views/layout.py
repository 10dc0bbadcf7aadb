"""Struct layouts in the manner of pahole, and header limits."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from emu import Struct
from emu.ctype import spell
from sdslab.studies.limits import TypeLimit
from sdslab.views.data import Record
from sdslab.views.terminal import Terminal

_COLUMN = 39


def member_records(layout: Struct) -> list[Record]:
    """Fields and holes in the order of their offsets."""
    members = [
        (f.offset, f.size, f.name, spell(f.type, f.name or ""), f.bits, f.bit)
        for f in layout.fields
    ]
    holes = [(offset, size, None, "(padding)", None, 0) for offset, size in layout.padding()]
    names = ("offset", "size", "member", "declaration", "bits", "bit")
    ordered = sorted([*members, *holes], key=lambda member: member[0])
    return [dict(zip(names, member, strict=True)) for member in ordered]


def _struct_lines(layout: Struct, style: str) -> Iterator[str]:
    yield f"{spell(layout)}: {f'{style}, ' if style else ''}sizeof {layout.size}"
    for member in member_records(layout):
        offset, size, text = member["offset"], member["size"], str(member["declaration"])
        if member["bits"] is not None:
            offset, size, text = f"{offset}.{member['bit']}", "", f"{text} : {member['bits']}"
        yield f"{offset!s:>5} {size!s:>2}  {text}"


def show_structs(terminal: Terminal, variants: Mapping[str, Struct]) -> None:
    """One struct, with its variants side by side."""
    columns = [list(_struct_lines(layout, style)) for style, layout in variants.items()]
    for number, cells in enumerate(zip_longest(*columns, fillvalue="")):
        line = " ".join(cell.ljust(_COLUMN) for cell in cells).rstrip()
        terminal.line(line, "" if number else "cyan")


def _limit(number: int | None) -> str:
    if number is None:
        return "-"
    bits = (number + 64).bit_length() - 1
    gap = (1 << bits) - number
    return f"{number:,}" if bits < 32 else f"2^{bits}" + f" - {gap}" * bool(gap)


def show_limits(terminal: Terminal, limits: Sequence[TypeLimit]) -> None:
    terminal.table(
        ["<type", "<chosen for", "sdsTypeMaxSize", "~why"],
        [
            [
                limit.name,
                "never" if limit.first is None else f"{_limit(limit.first)}..{_limit(limit.last)}",
                _limit(limit.max_size),
                limit.reason,
            ]
            for limit in limits
        ],
    )
