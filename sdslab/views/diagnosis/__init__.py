"""A diagnosis as HTML with no script, for the offline report and for the playground alike."""

from collections.abc import Iterator

from sdslab.sizes import rounded_size
from sdslab.studies.doctor.diagnosis import Diagnosis
from sdslab.views.markup import paragraphs, text
from sdslab.views.page import asset
from sdslab.views.text.doctor import Step, causes_title, extent, origin, remarks, waterfall


def _step(step: Step, steps: list[Step]) -> str:
    low, high = extent(step, steps)
    kind = "total" if step.is_total else "cause" if step.is_cause else "part"
    return (
        f'<li class="{kind}"><span class="step-name"><b>{text(step.name)}</b>'
        f" <small>{text(step.meaning)}</small></span>"
        f'<span class="step-size" title="{step.bytes:,} bytes">{rounded_size(step.bytes)}</span>'
        f'<span class="step-track"><i style="right:{1 - high:.2%};width:{high - low:.2%}"></i>'
        "</span></li>"
    )


def _blocks(it: Diagnosis) -> Iterator[str]:
    yield f'<p class="verdict {"well" if it.is_healthy else "unwell"}">{text(it.answer)}</p>'
    yield f'<p class="origin">{text(origin(it))}</p>'
    if steps := waterfall(it):
        rows = "".join(_step(step, steps) for step in steps)
        yield f'<h2>Where it goes</h2><ul class="waterfall">{rows}</ul>'
    if it.nodes:
        yield "<h2>Each server</h2>"
        for name, node in it.nodes.items():
            yield f"<p><b>{text(name)}.</b> {text(node.answer)}</p>"
    if it.causes:
        yield f'<h2>{causes_title(it)}</h2><ol class="causes">'
        for cause in it.causes:
            yield (
                f"<li><h3>{cause.part}, {rounded_size(cause.bytes)}: {text(cause.what)}</h3>"
                f"<p><b>Evidence.</b> {text(cause.evidence)}</p>"
                f"<p><b>Remedy.</b> {text(cause.remedy)}</p></li>"
            )
        yield "</ol>"
    for title, sentences in remarks(it):
        yield f"<h2>{title}</h2>{paragraphs(sentences)}"


def markup(it: Diagnosis) -> str:
    return f'<div class="diagnosis">{"".join(_blocks(it))}</div>'


def styles() -> str:
    return asset(__package__, "diagnosis.css")
