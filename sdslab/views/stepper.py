"""The step-through page."""

from collections.abc import Sequence

from sdslab.runner.trace import MAX_STEPS, Trace
from sdslab.views.diagnostics import run_lines
from sdslab.views.page import asset, page


def _pane(trace: Trace) -> dict[str, object]:
    stdout, ending = trace.run.stdout, list(run_lines(trace.run))
    if trace.cut_short:
        ending.insert(0, f"note: only the first {MAX_STEPS:,} steps were recorded")
    return {
        "label": str(trace.run.config),
        "files": [{"name": file.name, "lines": file.lines} for file in trace.files],
        "steps": trace.steps,
        "blocks": trace.blocks,
        # One character a byte, so that a step's offset cuts it; the page decodes the UTF-8.
        "output": stdout.decode("latin-1"),
        "ending": ending,
        "faulted": trace.run.fault is not None,
    }


def stepper_page(title: str, traces: Sequence[Trace]) -> str:
    data = {"title": title, "panes": [_pane(trace) for trace in traces]}
    scripts = [asset("stepper.js")]
    return page(title, asset("stepper.html"), data, styles=["stepper.css"], scripts=scripts)
