"""Short programs for teaching. Each is a file here that also runs by itself.

A file's comments hold its configuration (`sdslab:`), a title, a `Predict:` paragraph and, at the
end, an `Answer:` paragraph.
"""

import re
from importlib.resources import files
from typing import NamedTuple

from emu.names import canonical

__all__ = ["Lesson", "all_lessons", "find_lesson"]

TOPICS = ("Pointers", "SDS", "Redis")

_COMMENT = r"(?://|#) "


class Lesson(NamedTuple):
    number: int
    name: str
    filename: str
    text: str

    def _paragraph(self, label: str) -> str:
        found = re.search(rf"^{_COMMENT}{label}: (.*(?:\n{_COMMENT}.*)*)", self.text, re.MULTILINE)
        return re.sub(rf"\n{_COMMENT}", " ", found[1]) if found else ""

    @property
    def title(self) -> str:
        """The first line of the opening comment that is not one of the labelled ones."""
        found = re.match(
            rf"(?:{_COMMENT}sdslab:.*\n)?{_COMMENT}(?!sdslab:|Predict:)(.+)", self.text
        )
        return found[1].strip() if found else self.name

    @property
    def topic(self) -> str:
        """One of TOPICS."""
        if not self.is_c:
            return "Redis"
        return "SDS" if "sds.h" in self.text else "Pointers"

    @property
    def question(self) -> str:
        return self._paragraph("Predict")

    @property
    def answer(self) -> str:
        return self._paragraph("Answer")

    @property
    def without_answer(self) -> str:
        return re.split(rf"\n{_COMMENT}Answer: ", self.text)[0]

    @property
    def code(self) -> str:
        """What follows the opening comment, without the answer."""
        return re.sub(r"\A(?:(?://|#)(?: .*)?\n)+", "", self.without_answer).strip()

    @property
    def is_c(self) -> bool:
        return self.filename.endswith(".c")

    @property
    def ends_in_fault(self) -> bool:
        """Whether stopping with a fault is the lesson's point."""
        return "on purpose" in self.text


def all_lessons() -> list[Lesson]:
    named = [
        (re.fullmatch(r"(\d+)-(.+)\.\w+", each.name), each) for each in files(__name__).iterdir()
    ]
    return sorted(
        Lesson(int(match[1]), match[2], each.name, each.read_text(encoding="utf-8"))
        for match, each in named
        if match
    )


def in_teaching_order() -> list[Lesson]:
    """A lesson keeps its number for good, so a later one may be taught first."""
    return sorted(all_lessons(), key=lambda lesson: TOPICS.index(lesson.topic))


def find_lesson(name: str) -> Lesson:
    """By name, number or file name."""
    lessons = {lesson.name: lesson for lesson in all_lessons()}
    aliases = {
        alias: lesson.name
        for lesson in lessons.values()
        for alias in (str(lesson.number), lesson.filename, lesson.filename.partition(".")[0])
    }
    return lessons[canonical("lesson", name, lessons, aliases)]
