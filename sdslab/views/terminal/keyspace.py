"""Commands and their answers on a terminal."""

from collections.abc import Sequence

from sdslab.config import Config, group_label
from sdslab.keyspace import CommandError
from sdslab.studies.commands import Answer, Explained
from sdslab.views.terminal import Terminal
from sdslab.views.text import cell_text, printable
from sdslab.views.text.explained import COLUMNS, charge_rows, explained_sentences
from sdslab.views.text.replies import reply_lines

_ROOM_FOR_FIELDS = 12


def show_explained(terminal: Terminal, it: Explained) -> None:
    columns, rows = list(COLUMNS), charge_rows(it.charges)
    texts = (map(cell_text, row) for row in rows)
    widths = [max(map(len, column)) + 2 for column in zip(columns, *texts, strict=True)]
    if sum(widths[:-1]) + min(widths[-1], _ROOM_FOR_FIELDS) > terminal.console.width:
        # Where something must go, the addresses say the least.
        del columns[1]
        for row in rows:
            del row[1]
    terminal.table(columns, rows)
    total, *notes = explained_sentences(it)
    terminal.say(total, "bold")
    for note in notes:
        terminal.say(note)


def _are_alike(left: Answer, right: Answer) -> bool:
    if isinstance(left, list) and isinstance(right, list):
        return len(left) == len(right) and all(map(_are_alike, left, right))
    if isinstance(left, CommandError) and isinstance(right, CommandError):
        return str(left) == str(right)
    return left == right


def show_answers(terminal: Terminal, configs: Sequence[Config], answers: Sequence[Answer]) -> None:
    """Once if all agree; otherwise once for each group that does."""
    groups: list[tuple[Answer, list[Config]]] = []
    for config, answer in zip(configs, answers, strict=True):
        if group := next((group for it, group in groups if _are_alike(it, answer)), None):
            group.append(config)
        else:
            groups.append((answer, [config]))
    for answer, group in groups:
        label = f"[{group_label(group, configs)}] " if len(groups) > 1 else ""
        if isinstance(answer, Explained):
            if label:
                terminal.line(label.strip(), "cyan")
            show_explained(terminal, answer)
            continue
        # Not through the console, which takes longer over a line than the command did.
        for line in reply_lines(answer):
            print(printable(label + line))


def show_command(terminal: Terminal, text: str) -> None:
    if terminal.console.is_terminal:
        terminal.line(f"> {text}", "dim")
    else:
        print(printable(f"> {text}"))
