"""Replies as redis-cli prints them, EXPLAIN's tree, and a data set's totals."""

from collections.abc import Sequence

from sdslab.config import Config, group_label, shared_label
from sdslab.keyspace import CommandError, Totals
from sdslab.studies.commands import Answer, Explained
from sdslab.views.explained import COLUMNS, explained_rows, explained_sentences
from sdslab.views.replies import reply_lines
from sdslab.views.terminal import Cell, Terminal, printable


def show_explained(terminal: Terminal, it: Explained) -> None:
    terminal.table(COLUMNS, explained_rows(it))
    total, *notes = explained_sentences(it)
    terminal.say(total, "bold")
    terminal.say(" ".join(notes))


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


def show_totals(terminal: Terminal, configs: Sequence[Config], totals: Sequence[Totals]) -> None:
    label = shared_label(configs)
    terminal.heading(
        f"Bytes for {totals[0].keys:,} key{'s' * (totals[0].keys != 1)}"
        + f" ({label})" * bool(label)
    )
    columns = ["~on", "entries", "keys", "values", "table", "total", "MEMORY USAGE"]
    rows: list[list[Cell]] = [
        [group_label([config], configs), *each[1:]]
        for config, each in zip(configs, totals, strict=True)
    ]
    first = int(len(configs) == 1)
    terminal.table(columns[first:], [row[first:] for row in rows])
    terminal.say("total is the growth in used_memory; MEMORY USAGE is summed over the keys.", "dim")
