"""The output of one run, or of several side by side."""

import sys
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import count, zip_longest

from sdslab.config import group_label
from sdslab.labels import grouped
from sdslab.runner import Run
from sdslab.views.terminal import Terminal
from sdslab.views.text.diagnostics import run_lines

_STYLES = {"error": "bold red", "leak": "bold yellow", "warning": "bold yellow", "note": "cyan"}


def show_diagnostics(lines: Iterable[str]) -> None:
    sys.stdout.flush()
    terminal = Terminal(stderr=True)
    for line in lines:
        terminal.line(line, _STYLES.get(line.partition(":")[0], ""))


def write_program_output(stdout: bytes, stderr: bytes) -> None:
    """Byte for byte, as the program wrote it."""
    for stream, data in ((sys.stdout, stdout), (sys.stderr, stderr)):
        stream.flush()
        stream.buffer.write(data)
        stream.buffer.flush()


def _text_lines(data: bytes) -> list[str]:
    return data.decode(errors="backslashreplace").removesuffix("\n").split("\n") if data else []


class Echo:
    """Shows a program's output as it comes, so that a prompt appears before its answer is due."""

    def __init__(self, *, aside: bool) -> None:
        self._aside = aside  # stdout is kept for comparing configurations
        self._stdout = self._stderr = 0

    def catch_up(self, stdout: bytes | bytearray, stderr: bytes | bytearray) -> None:
        new = bytes(stdout[self._stdout :]), bytes(stderr[self._stderr :])
        write_program_output(*((b"", b"".join(new)) if self._aside else new))
        self._stdout, self._stderr = len(stdout), len(stderr)


def show_runs(runs: Sequence[Run], echo: Echo) -> None:
    """`echo` has shown the start of a single run's output already."""
    if len(runs) == 1:
        echo.catch_up(runs[0].stdout, runs[0].stderr)
        show_diagnostics(run_lines(runs[0]))
        return
    configs, terminal = [run.config for run in runs], Terminal()

    @cache
    def label_of(*group: int) -> str:
        return group_label([configs[index] for index in group], configs)

    outputs = [_text_lines(run.stdout) for run in runs]
    # For each line, the indexes of the runs that printed each version of it.
    rows = [grouped(zip(lines, count())) for lines in zip_longest(*outputs)]
    differing = sum(len(groups) > 1 for groups in rows)
    labels = (label_of(*group) for groups in rows for group in groups.values())
    width = min(max(map(len, labels), default=0), 24)
    for groups in rows:
        for line, group in groups.items():
            label = label_of(*group) if len(groups) > 1 else ""
            margin = f"{label:>{width}} | " if differing else ""
            terminal.line(
                margin + ("(no line)" if line is None else line), "yellow" if label else ""
            )
    endings = [(*_text_lines(run.stderr), *run_lines(run)) for run in runs]
    for ending, group in grouped(zip(endings, count())).items():
        if ending:
            where = [f"On {label_of(*group)}:"] if len(group) < len(configs) else []
            show_diagnostics([*where, *ending])
    summary = f"{differing} of {len(rows)} lines differ across" if differing else "Same output on"
    show_diagnostics([f"{summary} {len(runs)} configurations."])
