"""Faults, leaks and warnings of a C run, as lines of text. This is the one place they are drawn."""

from collections.abc import Iterator, Sequence
from itertools import groupby, takewhile

from emu import Fault
from emu.blocks import count_bytes
from emu.c.errors import CompileError, Position, Site
from emu.c.runtime.values import WAS_READ, Object
from sdslab.labels import grouped
from sdslab.runner import Run

_LEAK_SITES_SHOWN = 10
_LINE_SHOWN = 160


def _excerpt(at: Position, function: str = "") -> Iterator[str]:
    text = at.text.strip().expandtabs(4)
    yield f"  --> {at}, in {function}" if function else f"  --> {at}"
    yield f"   | {text[:_LINE_SHOWN]} ..." if len(text) > _LINE_SHOWN else f"   | {text}"


def _site_lines(site: Site) -> Iterator[str]:
    frames = [frame for frame, _ in groupby(site) if not frame.at.file.builtin]
    for frame in frames[:1]:
        yield from _excerpt(frame.at, frame.function)
    for frame in frames[1:]:
        yield f"   = called from {frame.at}, in {frame.function}"


def fault_lines(fault: Fault) -> Iterator[str]:
    yield f"error: {fault}"
    yield from _site_lines(fault.site)
    for what, site in fault.history:
        if site and (site != fault.site or what != WAS_READ):
            yield f"note: {what} here"
            yield from _site_lines(site)


def compile_error_lines(error: CompileError) -> Iterator[str]:
    yield f"error: {error.message}"
    if error.at and not error.at.file.builtin:
        yield from _excerpt(error.at)


def leak_lines(leaks: Sequence[Object]) -> Iterator[str]:
    """One report for each line that allocated, with the callers that all its blocks share."""
    lines = (next((it for it in leak.born if not it.at.file.builtin), None) for leak in leaks)
    by_line = grouped(zip(lines, leaks, strict=True))
    for blocks in list(by_line.values())[:_LEAK_SITES_SHOWN]:
        size = count_bytes(sum(each.block.requested for each in blocks))
        what = f"the block at {blocks[0].start:#x} ({size}) was"
        if blocks[1:]:
            what = f"{len(blocks):,} blocks ({size}) were"
        yield f"leak: {what} allocated here and never freed"
        calls = zip(*{each.born for each in blocks}, strict=False)
        shared = takewhile(lambda frames: len(set(frames)) == 1, calls)
        yield from _site_lines(tuple(frames[0] for frames in shared) or blocks[0].born)
    if len(by_line) > _LEAK_SITES_SHOWN:
        yield f"leak: and blocks from {len(by_line) - _LEAK_SITES_SHOWN:,} more places"


def remark_lines(severity: str, remarks: Sequence[tuple[str, Site]]) -> Iterator[str]:
    for text, site in remarks:
        yield f"{severity}: {text}"
        yield from _site_lines(site)


def run_lines(run: Run, *, names_options: bool = True) -> Iterator[str]:
    """Everything that there is to say about how a run ended."""
    yield from remark_lines("note", run.notes)
    yield from remark_lines("warning", run.warnings)
    if run.misaligned_accesses:
        advice = "; --strict-alignment stops at the first" if names_options else ""
        yield f"note: misaligned accesses: {run.misaligned_accesses:,}{advice}"
    if run.fault:
        yield from fault_lines(run.fault)
    yield from leak_lines(run.leaks)
    if run.status:
        yield f"note: the program exited with status {run.status}"
