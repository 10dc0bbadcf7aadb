"""The verdict of `check` in sentences, for the terminal and for a pull request."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from sdslab.config import Config, group_label, titled
from sdslab.studies.check import Finding, Verdict
from sdslab.studies.check.harness.failures import SEVERITIES
from sdslab.studies.check.scripts.coverage import Reach
from sdslab.studies.check.sweep import BRIEF_SHARE
from sdslab.studies.check.verdict import skipped_sentences
from sdslab.words import counted, listed, noun_for

ABOUT_MENDED = "These calls fail in the baseline, and pass now."
NOT_TRIED = "What was not tried:"


def expectation(finding: Finding) -> str:
    return f"The check expected {finding.expected}."


class Shown(NamedTuple):
    """A finding, with every configuration that has it. The details are those of the first."""

    finding: Finding
    configs: list[Config]


def _same_call(it: Finding) -> Hashable:
    return it.severity, it.function, it.invariant, "" if it.severity == "note" else it.call


class Summary:
    """Several configurations' verdicts as one, in three parts: `new`, `mended` and `in_both`.

    `is_plain` says that `check` chose the configurations. Each cause then appears once, where
    otherwise only the same call failing in the same way is merged.
    """

    def __init__(self, verdicts: Sequence[Verdict], *, is_plain: bool = False) -> None:
        self.verdicts, self.is_plain = verdicts, is_plain
        self.configs = [verdict.report.config for verdict in verdicts]
        self.baseline = verdicts[0].baseline
        self.new = self._merged(lambda it: it.report.findings)
        self.mended = self._merged(lambda it: it.mended)
        self.in_both = self._merged(lambda it: it.in_both)

    def _merged(self, part: Callable[[Verdict], list[Finding]]) -> list[Shown]:
        found: dict[Hashable, Shown] = {}
        for verdict in self.verdicts:
            for it in part(verdict):
                key = it.cause if self.is_plain else _same_call(it)
                found.setdefault(key, Shown(it, [])).configs.append(verdict.report.config)
        return sorted(found.values(), key=lambda it: SEVERITIES.index(it.finding.severity))

    @property
    def title(self) -> str:
        count = len(self.configs)
        title = titled(f"{count} configurations", self.configs) if count > 1 else self.configs[0]
        return f"Checked {title}, against {self.baseline}" if self.baseline else f"Checked {title}"

    def where(self, shown: Shown) -> str:
        if len(shown.configs) == len(self.configs):
            return "every configuration" if self.configs[1:] else str(self.configs[0])
        return group_label(shown.configs, self.configs)

    def headline(self, shown: Shown) -> str:
        finding = shown.finding
        title = f"{finding.severity}: {finding.invariant}, in {finding.function}"
        if others := len(finding.functions) - 1:
            title += f" and {counted(others, 'more function')}"
        return f"{title} (on {self.where(shown)})" if self.configs[1:] else title

    def details(self, shown: Shown) -> str:
        """The finding's message, which says whose figures it has if that is not plain."""
        if not shown.configs[1:] or not self.is_plain:
            return shown.finding.message
        return f"On {group_label(shown.configs[:1], self.configs)}: {shown.finding.message}"

    def mended_headline(self, shown: Shown) -> str:
        causes_left = (it.cause for verdict in self.verdicts for it in verdict.in_both)
        partly = "partly mended, " if shown.finding.cause in causes_left else ""
        return f"{partly}was {self.headline(shown)}"

    def reach(self) -> Reach | None:
        reaches = [verdict.reach for verdict in self.verdicts if verdict.reach]
        return Reach.union(reaches) if reaches else None

    def reached(self) -> list[str]:
        """How much of the source ran, and whether its zmalloc.c did."""
        sentences = []
        if reach := self.reach():
            (taken, branches), (ran, lines) = reach.branches, reach.lines
            share = f" ({100 * taken // branches}%)" if branches else ""
            sentences.append(
                f"Reached {taken:,} of {counted(branches, 'branch')}{share}"
                f" and {ran:,} of {counted(lines, 'line')}."
            )
        if file := next(filter(None, (it.zmalloc for it in self.verdicts)), None):
            sentences.append(f"Also ran the allocation functions of {file}.")
        return sentences

    def never_reached(self) -> list[str]:
        reach, sentences = self.reach(), []
        for file, spans in reach.never_reached().items() if reach else ():
            numbers = ", ".join("-".join(map(str, dict.fromkeys(span))) for span in spans)
            sentences.append(f"Never reached in {file}: {numbers}.")
        return sentences

    def not_tried(self) -> list[str]:
        gaps = list(dict.fromkeys(gap for verdict in self.verdicts for gap in verdict.gaps))
        skipped = sum((Counter(verdict.skipped) for verdict in self.verdicts), Counter[str]())
        lengths = (
            "Most lengths were left out, since the check keeps to those near an edge, such as a"
            " header's limit or the end of a size class."
        )
        return [*gaps, *skipped_sentences(skipped), lengths, *self.configurations_not_tried()]

    def configurations_not_tried(self) -> list[str]:
        if not self.is_plain:
            return []
        brief = [it.report.config for it in self.verdicts if it.brief]
        names = listed(dict.fromkeys(config.axes()["allocator"] for config in brief))
        return [
            f"On {names}, the functions that do not call the allocator themselves got one call in"
            f" {BRIEF_SHARE}. Other allocators (such as tcmalloc and musl) and other targets (such"
            " as aarch64 and win64) were not tried. Name any with --allocator and --target to"
            " check it in full."
        ]

    def counts(self) -> str:
        counts = Counter(it.finding.severity for it in self.new)
        new = "new " if self.baseline else ""
        text = ", ".join(
            f"{counts[it] or 'no'} {new}{noun_for(counts[it], it)}" for it in SEVERITIES
        )
        old = [(len(self.mended), "mended"), (len(self.in_both), "failing in both")]
        return "; ".join([text, *(f"{count} {what}" for count, what in old if count)])

    def total(self) -> str:
        calls = counted(sum(verdict.report.calls for verdict in self.verdicts), "call")
        refused = sum(verdict.report.refused for verdict in self.verdicts)
        return f"{calls} ({refused:,} cleanly refused): {self.counts()}."

    def about_in_both(self) -> str:
        known = sum(verdict.known for verdict in self.verdicts)
        verb = noun_for(known, "fails", "fail")
        return (
            f"{counted(known, 'call')} {verb} in the baseline too, which does not fail the check."
        )
