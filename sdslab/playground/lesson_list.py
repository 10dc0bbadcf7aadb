"""The lessons that a playground offers: the built-in ones, and a lecturer's folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from attrs import frozen

from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.text import read_c
from sdslab.lessons import Lesson

MAX_LESSONS = 500
MAX_CHARACTERS = 200_000

_SUFFIXES = (".c", ".redis")
_LABELLED = re.compile(r"^(?://|#)\s*(?:sdslab|Predict):", re.MULTILINE)


@frozen
class Offer:
    """A lesson, the heading that it is listed under, and the configurations that it is set for."""

    lesson: Lesson
    group: str
    configs: Sequence[Config]

    def record(self) -> dict[str, object]:
        lesson = self.lesson
        # The page shows the title and the question, so their comment is left out of the editor.
        has_heading = _LABELLED.search(lesson.text)
        text = lesson.code if has_heading else lesson.without_answer.strip()
        return {
            "name": lesson.name,
            "group": self.group,
            "title": lesson.title,
            "question": lesson.question,
            "answer": lesson.answer,
            "kind": "c" if lesson.is_c else "redis",
            "text": text + "\n",
            "configurations": [config.record() for config in self.configs[:2]],
        }


def _natural_order(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _read(number: int, path: Path, encoding: str | None) -> Lesson:
    text = read_c(path, encoding).replace("\r\n", "\n").replace("\r", "\n")
    if stray := re.search("[\udc80-\udcff]", text):
        line = text.count("\n", 0, stray.start()) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; --encoding names a code page")
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} has more than the {MAX_CHARACTERS:,} characters of a lesson")
    if not text.strip():
        raise InputError(f"{path} is empty")
    tidy = re.sub(r"(?m)[ \t]+$", "", text).strip("\n") + "\n"
    return Lesson(number, path.stem, path.stem + path.suffix.lower(), tidy)


def read_lessons(folder: Path, encoding: str | None) -> list[Lesson]:
    """A lesson is named after its file, and they come in the order of those names."""
    if not folder.is_dir():
        raise InputError(f"--lessons: {folder} is not a folder")
    paths = [
        path
        for path in sorted(folder.iterdir(), key=_natural_order)
        if path.suffix.lower() in _SUFFIXES and path.is_file() and not path.name.startswith(".")
    ]
    if not 0 < len(paths) <= MAX_LESSONS:
        count = f"more than {MAX_LESSONS}" if paths else "no"
        raise InputError(f"--lessons: {folder} has {count} .c or .redis files")
    return [_read(number, path, encoding) for number, path in enumerate(paths, 1)]


def with_distinct_names(offers: Sequence[Offer]) -> list[dict[str, object]]:
    """Links and saved work find a lesson by name. The first keeps it; the next takes its file's."""
    records: dict[str, dict[str, object]] = {}
    for offer in offers:
        name = offer.lesson.filename if offer.lesson.name in records else offer.lesson.name
        records[name] = offer.record() | {"name": name}
    return list(records.values())
