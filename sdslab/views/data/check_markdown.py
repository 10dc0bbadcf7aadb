"""The verdict of `check` as a comment for a pull request."""

import re
from collections.abc import Iterator

from sdslab.views.text import printable
from sdslab.views.text.check import ABOUT_MENDED, NOT_TRIED, Shown, Summary, expectation

# Markup, HTML, and what GitHub would turn into a mention or a link to an issue.
_SPECIAL = re.compile(r"[\\`*\[\]<>&|~$#@]|(?<![^\W_])_|_(?![^\W_])")


def _text(text: str) -> str:
    return _SPECIAL.sub(r"\\\g<0>", printable(text).replace("\n", " "))


def _code(lines: tuple[str, ...]) -> str:
    longest = max((len(run) for line in lines for run in re.findall("`+", line)), default=0)
    fence = "`" * max(longest + 1, 3)
    return "\n".join([f"{fence}c", *map(printable, lines), fence])


def _item(summary: Summary, shown: Shown, headline: str) -> str:
    return f"- **{_text(headline)}**. {_text(summary.details(shown))}"


def _paragraphs(summary: Summary) -> Iterator[str]:
    yield f"## sdslab check: {summary.counts()}"
    yield f"{_text(summary.title)}."
    if summary.baseline:
        yield "### New" if summary.new else "### New\n\nNothing."
    for shown in summary.new:
        finding = shown.finding
        place = f" At {finding.location}." if finding.location else ""
        yield f"**{_text(summary.headline(shown))}**"
        yield _text(f"{summary.details(shown)} {expectation(finding)}{place}")
        yield _code(finding.program.statements)
    if summary.mended:
        yield f"### Mended\n\n{ABOUT_MENDED}"
        yield "\n".join(_item(summary, it, summary.mended_headline(it)) for it in summary.mended)
    if summary.in_both:
        yield f"### Failing in both\n\n{summary.about_in_both()}"
        yield "\n".join(_item(summary, it, f"old {summary.headline(it)}") for it in summary.in_both)
    axes = [config.axes() for config in summary.configs]
    yield "<details><summary>What was tried, and what was not</summary>"
    tried = ", ".join(f"{it['target']} {it['allocator']}" for it in axes)
    yield _text(f"On {tried}: {summary.total()}")
    yield from map(_text, (*summary.reached(), *summary.never_reached(), NOT_TRIED))
    yield "\n".join(f"- {_text(sentence)}" for sentence in summary.not_tried())
    yield "</details>"


def markdown(summary: Summary) -> str:
    return "\n\n".join(_paragraphs(summary))
