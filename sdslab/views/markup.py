"""Pieces of HTML in which users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import zip_longest

from sdslab.views.text import Cell, Section, cell_text, printable


def text(words: object) -> str:
    return escape(printable(str(words)))


def tag(name: str, classes: str, *content: str, style: str = "") -> str:
    """`content` is HTML already."""
    attributes = "".join(
        f' {key}="{value}"' for key, value in (("class", classes), ("style", style)) if value
    )
    return f"<{name}{attributes}>{''.join(content)}</{name}>"


def span(classes: str, words: str) -> str:
    return tag("span", classes, text(words)) if words else ""


def paragraphs(sentences: Iterable[str]) -> str:
    return "".join(tag("p", "", text(sentence)) for sentence in sentences if sentence)


def note(words: str) -> str:
    return tag("p", "note", text(words)) if words else ""


def section(key: str, title: str, *content: str) -> str:
    identity = f' id="{key}"' if key else ""
    return f"<section{identity}><h2>{text(title)}</h2>{''.join(content)}</section>"


def table(it: Section, key: str = "") -> str:
    def row(element: str, cells: Sequence[Cell]) -> str:
        kinds = ({"<": "left", "~": "wraps"}.get(name[:1], "number") for name in it.columns)
        pairs = zip_longest(kinds, map(cell_text, cells), fillvalue="")
        return tag("tr", "", *(tag(element, kind, text(cell)) for kind, cell in pairs))

    head = row("th", [column.lstrip("<~") for column in it.columns])
    grid = tag("table", "", head, *(row("td", cells) for cells in it.rows))
    scrolling = tag("div", "scroll", grid) if it.rows else ""
    return section(key, it.title, scrolling, note(it.text))
