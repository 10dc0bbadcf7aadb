"""Text and tables for a terminal. Nothing here reads markup, so users' text stays text."""

import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table
from rich.text import Text

from sdslab.views.text import Cell, Section, cell_text, printable

_UNLIMITED = 10_000
_SHORT_LABEL = 16


def _as_text(cell: Cell | Text) -> Text:
    return cell if isinstance(cell, Text) else Text(printable(cell_text(cell)))


class Terminal:
    def __init__(self, *, stderr: bool = False) -> None:
        self.console = Console(stderr=stderr, highlight=False, markup=False, emoji=False)

    def say(self, text: str = "", style: str = "", indent: int = 0) -> None:
        """Prose, wrapped to the terminal."""
        lines = Text(printable(text), style).wrap(self.console, self.console.width - indent)
        for line in lines:
            line.rstrip()
            self.line(Text(" " * indent) + line)

    def line(self, text: str | Text = "", style: str = "") -> None:
        """Code, a dump or a path: never wrapped, so that it can be copied."""
        self.console.print(_as_text(text), style=style or None, soft_wrap=True)

    def heading(self, text: str) -> None:
        self.say(text, "bold")

    def table(self, columns: Sequence[str], rows: Iterable[Sequence[Cell | Text]]) -> None:
        """A column is right-aligned and never broken, unless its name starts with < (left) or ~
        (left, and may wrap).

        A table that is too wide is drawn in several parts, which repeat the columns that name a
        row. Where a column "~on" has long labels, those go above their rows instead.
        """
        texts = [[*map(_as_text, row), *[Text()] * (len(columns) - len(row))] for row in rows]
        lines = self._fitted(columns, texts)
        if not self._fits(lines) and [name for name in columns if name[:1] == "~"] == ["~on"]:
            labels = (row[columns.index("~on")].cell_len for row in texts)
            if max(labels, default=0) > _SHORT_LABEL:
                lines = self._stacked(columns, texts)
        if not self._fits(lines):
            lines = self._in_parts(columns, texts)
        self.console.print(*lines, sep="\n", soft_wrap=True)

    def _fits(self, lines: list[Text]) -> bool:
        return all(line.cell_len <= self.console.width for line in lines)

    def _in_parts(self, columns: Sequence[str], rows: list[list[Text]]) -> list[Text]:
        def drawn(places: list[int]) -> list[Text]:
            cells = [[row[at] for at in places] for row in rows]
            return self._fitted([columns[at] for at in places], cells)

        naming = [0, 1] if list(columns[1:2]) == ["~on"] else [0]
        lines, part = list[Text](), list(naming)
        for at in range(len(naming), len(columns)):
            if not any(row[at].plain for row in rows):
                continue
            if part != naming and not self._fits(drawn([*part, at])):
                lines, part = [*lines, *drawn(part), Text()], list(naming)
            part.append(at)
        return lines + drawn(part)

    def section(self, section: Section, *, is_first: bool = False) -> None:
        if not is_first:
            self.say()
        self.heading(section.title)
        if section.rows:
            self.table(section.columns, section.rows)
        if section.text:
            self.say(section.text)

    def _stacked(self, columns: Sequence[str], rows: list[list[Text]]) -> list[Text]:
        at = columns.index("~on")
        figures = [[*row[:at], *row[at + 1 :]] for row in rows]
        head, rule, *drawn = self._fitted([*columns[:at], *columns[at + 1 :]], figures)
        lines = [head, rule]
        for row, line in zip(rows, drawn, strict=True):
            lines += [*row[at].wrap(self.console, self.console.width), line]
        return lines

    @staticmethod
    def _table(columns: Sequence[str], rows: list[list[Text]]) -> Table:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for name in columns:
            wraps, left = name.startswith("~"), name[:1] in ("<", "~")
            table.add_column(
                _as_text(name[left:]),
                justify="left" if left else "right",
                no_wrap=not wraps,
                overflow="fold",
            )
        for row in rows:
            table.add_row(*row)
        return table

    def _fitted(self, columns: Sequence[str], rows: list[list[Text]]) -> list[Text]:
        """Draw at the terminal's width, or wider if that would cut a figure."""
        table = self._table(columns, rows)
        roomy = self.console.options.update_width(_UNLIMITED)
        needed = 0
        for column in table.columns:
            cells = [column.header, *column.cells]
            widths = [Measurement.get(self.console, roomy, cell) for cell in cells]
            longest_word = min(max(it.minimum for it in widths), 24, self.console.width // 2)
            needed += 2 + (
                max(width.maximum for width in widths) if column.no_wrap else longest_word
            )
            column.min_width = None if column.no_wrap else longest_word
        options = self.console.options.update_width(max(self.console.width, needed - 2))
        lines = []
        for segments in self.console.render_lines(table, options, pad=False):
            lines.append(Text.assemble(*((part.text, part.style or "") for part in segments)))
            lines[-1].rstrip()
        return lines


def message(text: str) -> None:
    """One line for the user, on stderr."""
    sys.stdout.flush()
    print(printable(text), file=sys.stderr)
