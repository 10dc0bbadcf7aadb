"""What to say when a pasted reply is not the model's."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from sdslab.config import AXES, Config, group_label
from sdslab.labels import grouped
from sdslab.studies.transcripts import Difference, Transcript
from sdslab.studies.verdicts import Verdict
from sdslab.views.text.replies import reply_lines
from sdslab.words import counted, listed

_SHOWN = 10
_WIDTH = 60


def _abridged(lines: Iterable[str]) -> str:
    text = " ".join(line.strip() for line in islice(lines, _WIDTH))
    return text if len(text) <= _WIDTH else f"{text[:_WIDTH]}..."


def pasted_lines(it: Difference) -> list[str]:
    return [line.decode(errors="backslashreplace") for line in it.pasted.lines]


def _builds(group: Sequence[Config], candidates: Sequence[Config]) -> Iterator[str]:
    """A line for each set of releases that match on the same builds. Releases are named in full."""
    releases: dict[str, list[str]] = {}
    for release in dict.fromkeys(config.axes()["release"] for config in group):
        own, among = (
            [c for c in it if c.axes()["release"] == release] for it in (group, candidates)
        )
        label = "every build tried" if len(own) == len(among) else group_label(own, among)
        releases.setdefault(label, []).append(release)
    return (f"{listed(names)}, on {label}" for label, names in releases.items())


def _options(config: Config, given: Config) -> list[str]:
    ours, theirs = config.axes(), given.axes()
    return [f"--{axis} {ours[axis]}" for axis in AXES if ours[axis] != theirs[axis]]


def _difference_lines(it: Difference, transcript: Transcript, is_one: bool) -> Iterator[str]:
    by_reply = grouped((_abridged(reply_lines(answer)), on) for on, answer in it.answers.items())
    pasted = _abridged(pasted_lines(it))
    if it.verdict is Verdict.BY_CHANCE:
        yield (
            f"{it.line.place}: the paste has {pasted}, and the emulator gave {listed(by_reply)};"
        )
        yield "  this key's size is partly random, so both can be right"
        return
    yield f"{it.line.place}: the pasted reply to {it.line.spelled(40)} differs"
    yield f"  pasted: {pasted}"
    for reply, group in by_reply.items():
        label = str(group[0]) if is_one else group_label(group, transcript.configs)
        yield f"  model:  {reply}, on {label}"
    if it.matching:
        yield "  It would match:"
        yield from (f"    {line}" for line in _builds(it.matching, transcript.candidates))
    elif transcript.candidates:
        yield f"  None of the {len(transcript.candidates)} configurations tried gives it."


def difference_lines(transcript: Transcript) -> Iterator[str]:
    differences, given = transcript.differences, transcript.configs[0]
    for it in differences[:_SHOWN]:
        yield from _difference_lines(it, transcript, len(transcript.configs) == 1)
    if not (count := len(transcript.disagreements)):
        return
    summary = f"The paste disagrees in {count:,} of {counted(transcript.compared, 'reply')}"
    if len(differences) > _SHOWN:
        summary += f" (the first {_SHOWN} are shown)"
    if transcript.whole:
        nearest = min((_options(config, given) for config in transcript.whole), key=len)
        yield f"{summary}. All of it matches with {' '.join(nearest) or given}"
    elif not transcript.candidates:
        yield f"{summary}. It is too long to replay on other configurations."
    else:
        yield f"{summary}."
        yield "The server may have had other settings, earlier data, or a release not modelled."
