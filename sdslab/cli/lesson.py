"""sdslab lesson: a question, a program and its answer."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from emu.c.errors import SourceFile
from sdslab.cli import options
from sdslab.cli.options.axes import Axes
from sdslab.cli.redis import run_commands
from sdslab.cli.run import run_and_show
from sdslab.errors import InputError
from sdslab.files import check_destination
from sdslab.inputs.commands import CommandReader
from sdslab.lessons import Lesson, find_lesson, in_teaching_order
from sdslab.views.terminal import Terminal


def command(
    name: Annotated[
        str | None, typer.Argument(help="Run the lesson with this name or number.")
    ] = None,
    export: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write the lesson's file into DIR, or every lesson's if you name none."
            " Give - to print it instead.",
        ),
    ] = None,
    *,
    axes: Axes,
    page: options.Page = None,
) -> None:
    """List, run or export the lessons.

    A lesson is a short C program or a few Redis commands. It asks you to predict what happens,
    runs, and then explains the answer. With no NAME, the lessons are listed.
    """
    terminal, chosen = Terminal(), [find_lesson(name)] if name else in_teaching_order()
    if page and (export or not name or not chosen[0].is_c):
        raise InputError(
            "--html needs the name of one of the C lessons, and cannot be combined with --export"
        )
    if export:
        _export(chosen, export)
        return
    if name is None:
        terminal.table(["", "<lesson", "~about"], [[it.number, it.name, it.title] for it in chosen])
        terminal.say("They are in the order to teach them, starting with plain pointers.", "dim")
        terminal.say("Run one with: sdslab lesson NAME", "dim")
        return
    (lesson,) = chosen
    configs = axes.with_defaults_from(lesson.text).configurations()
    own = configs == Axes().with_defaults_from(lesson.text).configurations(quiet=True)
    if page:
        configs = configs[:2] if own or not axes.any_given else configs
    _pose(terminal, lesson)
    went_wrong = False
    if lesson.is_c:
        runs = run_and_show([SourceFile(lesson.filename, lesson.without_answer)], configs, page)
        went_wrong = any(run.fault for run in runs) and not lesson.ends_in_fault
    else:
        lines = CommandReader(lesson.filename).parse_all(lesson.text.encode().splitlines())
        run_commands(lines, configs)
    terminal.say()
    terminal.say(f"Answer{'' if own else ', for the lesson as it is set up'}: {lesson.answer}")
    if went_wrong:
        raise typer.Exit(1)


def _pose(terminal: Terminal, lesson: Lesson) -> None:
    terminal.heading(f"Lesson {lesson.number}: {lesson.title}")
    terminal.say()
    for line in lesson.code.splitlines():
        terminal.line(line, "dim" if line.lstrip().startswith("//") else "")
    terminal.say()
    terminal.say(f"Predict: {lesson.question}", "bold yellow")
    if sys.stdin.isatty() and sys.stdout.isatty():
        with suppress(EOFError):
            input("Press Enter to run it. ")
    terminal.say()


def _export(lessons: list[Lesson], folder: Path) -> None:
    if str(folder) == "-":
        print("\n".join(lesson.text for lesson in lessons), end="")
        return
    paths = [folder / lesson.filename for lesson in lessons]
    if len(lessons) == 1 and folder.suffix == paths[0].suffix:
        paths = [folder]
    for lesson, path in zip(lessons, paths, strict=True):
        if path.is_file() and path.read_bytes().splitlines() != lesson.text.encode().splitlines():
            raise InputError(f"{path} exists and differs from the lesson; it is left as it is")
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    for path in paths:
        check_destination(path)
    for lesson, path in zip(lessons, paths, strict=True):
        options.write_file(path, lesson.text)
