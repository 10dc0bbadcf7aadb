"""Struct layouts in the manner of pahole."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from emu import Struct
from emu.ctype import spell
from sds import Library
from sdslab.config import Config, group_label
from sdslab.labels import grouped
from sdslab.views.data.layout import member_records
from sdslab.views.terminal import Terminal

_COLUMN = 39


def _struct_lines(layout: Struct, style: str) -> Iterator[str]:
    yield f"{spell(layout)}: {f'{style}, ' if style else ''}sizeof {layout.size}"
    for member in member_records(layout):
        offset, size, text = member["offset"], member["size"], str(member["declaration"])
        if member["bits"] is not None:
            offset, size, text = f"{offset}.{member['bit']}", "", f"{text} : {member['bits']}"
        yield f"{offset!s:>5} {size!s:>2}  {text}"


def _show_variants(terminal: Terminal, variants: Mapping[str, Struct]) -> None:
    """One struct, with its variants side by side where there is room."""
    columns = [list(_struct_lines(layout, style)) for style, layout in variants.items()]
    has_room = terminal.console.width >= len(columns) * _COLUMN
    for beside in [columns] if has_room else [[column] for column in columns]:
        for number, cells in enumerate(zip_longest(*beside, fillvalue="")):
            line = " ".join(cell.ljust(_COLUMN) for cell in cells).rstrip()
            terminal.line(line, "" if number else "cyan")


def show_structs(
    terminal: Terminal, libs: Mapping[Config, Library], structs: Mapping[Config, Sequence[Struct]]
) -> None:
    """Each struct once for every distinct shape that it takes."""
    variants: dict[str | None, dict[Config, dict[str, Struct]]] = {}
    for config, lib in libs.items():
        for layout in structs[config]:
            style = config.headers if lib.has("sdsHdrSize") and layout in lib.structs else ""
            platform = config._replace(headers="packed")
            variants.setdefault(layout.tag, {}).setdefault(platform, {})[style] = layout
    platforms = list(dict.fromkeys(config._replace(headers="packed") for config in libs))
    terminal.say(
        "Each line of a struct gives a member's offset and its size in bytes. A bit-field's offset"
        " is a byte and a bit.",
        "dim",
    )
    for by_platform in variants.values():
        shapes = grouped(
            (repr(list(map(member_records, styles.values()))), platform)
            for platform, styles in by_platform.items()
        )
        for group in shapes.values():
            terminal.say()
            if len(group) < len(platforms):
                terminal.heading(f"On {group_label(group, platforms)}")
            _show_variants(terminal, by_platform[group[0]])
    if any("aligned" in styles for each in variants.values() for styles in each.values()):
        terminal.say()
        terminal.say(
            "A string pointer s points just behind the header, and SDS reads the type from s[-1]."
            " An aligned header can end in padding. Then s[-1] is a byte of that padding, the"
            " member flags is never written, and buf is not where s points."
        )
