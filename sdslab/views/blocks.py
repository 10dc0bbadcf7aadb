"""A string's block as a picture. The styles are inline, so that it also shows in a notebook."""

from collections.abc import Iterator, Mapping
from html import escape

from emu import Machine
from sds import Anatomy
from sdslab.studies.overhead import PARTS
from sdslab.views.text.blocks import MEANINGS, WHY_STRANDED
from sdslab.words import counted

# A larger block is drawn as a bar alone.
MOST_CELLS = 1024

# Light versions of Okabe and Ito's colours, which stay apart under colour blindness.
_FILLS = {
    "header": "#f2b84b",
    "payload": "#8cc4ec",
    "terminator": "#d9a0c4",
    "spare": "#7fd6b8",
    "stranded": "repeating-linear-gradient(135deg,#f08c5a 0 4px,#f7c2a6 4px 8px)",
}
_KINDS = {"content": "payload", "padding": "header"}


def sizes_of(anatomy: Anatomy) -> dict[str, int]:
    sizes = dict.fromkeys(PARTS, 0)
    for part in anatomy.parts():
        sizes[_KINDS.get(part.kind, part.kind)] += part.size
    return sizes


def block_bar(sizes: Mapping[str, int]) -> str:
    """The parts side by side and to scale, except that none is narrower than two pixels."""
    parts = "".join(
        f'<span class="{name}" title="{name}: {counted(size, "byte")}"'
        f' style="flex:{size} 0 0;min-width:2px;background:{_FILLS[name]}"></span>'
        for name, size in sizes.items()
        if size
    )
    style = "display:flex;height:1.5rem;border-radius:3px;overflow:hidden"
    return f'<div class="block" style="{style}">{parts}</div>'


def legend(texts: Mapping[str, str]) -> str:
    """A line for each part, behind its colour."""
    swatch = "flex:none;width:.9em;height:.9em;border-radius:2px"
    lines = "".join(
        '<li style="display:flex;gap:.5em;align-items:baseline;margin:.15em 0">'
        f'<i style="{swatch};background:{_FILLS[name]}"></i>'
        f"<span><b>{name}</b>{escape(text)}</span></li>"
        for name, text in texts.items()
    )
    return f'<ul class="parts" style="list-style:none;margin:.6em 0;padding:0">{lines}</ul>'


def _cells(anatomy: Anatomy, machine: Machine | None) -> Iterator[str]:
    for part in anatomy.parts():
        kind, start = _KINDS.get(part.kind, part.kind), anatomy.block.start + part.offset
        texts = machine.hex_bytes(start, part.size) if machine else [""] * part.size
        for offset, text in enumerate(texts, part.offset):
            yield (
                f'<span class="{kind}" title="byte {offset}: {escape(part.label)}"'
                f' style="min-height:1.7em;background:{_FILLS[kind]}">{text.strip("?")}</span>'
            )


def block_picture(anatomy: Anatomy, machine: Machine | None = None) -> str:
    """With the `machine`, each byte that has been written shows its value."""
    block, sizes = anatomy.block, sizes_of(anatomy)
    meanings = dict(MEANINGS)
    if anatomy.stranded_by:
        meanings["stranded"] = f"nothing can use these, because {WHY_STRANDED[anatomy.stranded_by]}"
    if anatomy.header > 1:
        meanings["header"] += f". Here len is {anatomy.len:,} and alloc is {anatomy.alloc:,}"
    texts = {name: f", {counted(n, 'byte')}: {meanings[name]}." for name, n in sizes.items() if n}
    drawn = block_bar(sizes)
    if block.size <= MOST_CELLS:
        style = (
            "display:grid;grid-template-columns:repeat(auto-fill,minmax(1.9em,1fr));gap:1px;"
            "font:12px/1.7em ui-monospace,monospace;text-align:center;color:#14171c"
        )
        drawn = f'<div class="bytes" style="{style}">{"".join(_cells(anatomy, machine))}</div>'
    opening = (
        f"A string of {counted(anatomy.len, 'byte')} with an {anatomy.type_name} header. SDS asked"
        f" for {block.requested:,} bytes, and the allocator gave it a block of {block.size:,}."
    )
    return f"<div><p>{escape(opening)}</p>{drawn}{legend(texts)}</div>"
