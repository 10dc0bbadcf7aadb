"""The offline report: three charts and the advice."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import altair as alt
import vl_convert

from sdslab.sizes import show_size
from sdslab.studies.advice import Advice
from sdslab.studies.charts import MAX_CURVES, Series
from sdslab.views.advice import Section, advice_sections
from sdslab.views.page import asset, page

_LINEAR_UP_TO = 1500
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
_COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000", "#999999"]
_BYTES_AXIS = (
    "datum.value >= 1073741824 ? datum.value / 1073741824 + ' GiB' :"
    " datum.value >= 1048576 ? datum.value / 1048576 + ' MiB' :"
    " datum.value >= 1024 ? datum.value / 1024 + ' KiB' : datum.value"
)


def _chart(rows: Iterable[Mapping[str, object]]) -> Any:
    return alt.Chart({"values": list(rows)})


def _number(name: str, title: str) -> Any:
    return alt.Tooltip(f"{name}:Q", title=title, format=",")


def _overhead_chart(series: Series) -> Any:
    longest = max((point.len for point in series.curves), default=1)
    is_wide = longest > _LINEAR_UP_TO
    # A logarithmic axis has no place for length 0.
    points = [point._asdict() for point in series.curves if point.len or not is_wide]
    kind: dict[str, Any] = {"type": "log", "base": 2} if is_wide else {}
    ticks = [1 << bit for bit in range(0, longest.bit_length(), 1 + longest.bit_length() // 14)]
    axis = alt.Axis(grid=False, **({"labelExpr": _BYTES_AXIS, "values": ticks} if is_wide else {}))  # type: ignore[arg-type]
    scale = alt.Scale(**kind, domain=[int(is_wide), longest], nice=False)
    x = alt.X("len:Q", title="length in bytes", scale=scale, axis=axis)
    y = alt.Y("overhead:Q", title="bytes beyond the payload", scale=alt.Scale(**kind), axis=axis)
    legend = alt.Legend(title=None, orient="bottom", labelLimit=400, columns=4)
    colour = alt.Color("on:N", scale=alt.Scale(range=_COLOURS), legend=legend, sort=None)
    details = [
        _number("len", "length"),
        "type:N",
        _number("total", "bytes"),
        _number("overhead", "overhead"),
    ]
    headers = _chart(point._asdict() for point in series.header_edges).encode(x)
    return alt.layer(
        _chart({"len": edge} for edge in series.class_edges).mark_rule(color="#dfe3e8").encode(x),
        headers.mark_rule(strokeDash=[5, 4]),
        headers.mark_text(align="right", baseline="bottom", angle=270, dy=-3, y=4).encode(
            text="type:N"
        ),
        _chart(points)
        .mark_line(strokeWidth=2 if longest < 1 << 16 else 1)
        .encode(x, y, colour, alt.StrokeDash("on:N", legend=legend, sort=None)),
        _chart(points).mark_circle(size=220, opacity=0).encode(x, y, tooltip=["on:N", *details]),
    ).properties(height=320)


def _breakdown_chart(series: Series) -> Any:
    rows = [
        {
            "on": on,
            "part": part.replace("_", " "),
            "order": order,
            "bytes": size,
            "share": size / (sum(parts.values()) or 1),
        }
        for on, parts in series.breakdown.items()
        for order, (part, size) in enumerate(parts.items())
    ]
    legend = alt.Legend(title=None, orient="bottom")
    return (
        _chart(rows)
        .mark_bar(stroke="white", strokeWidth=0.5)
        .encode(
            alt.X("bytes:Q", title="bytes", axis=alt.Axis(tickCount=6)),
            alt.Y("on:N", title=None, sort=None, axis=alt.Axis(labelLimit=320)),
            alt.Color("part:N", sort=None, scale=alt.Scale(range=_COLOURS), legend=legend),
            alt.Order("order:Q"),
            tooltip=[
                "on:N",
                "part:N",
                _number("bytes", "bytes"),
                alt.Tooltip("share:Q", format=".1%"),
            ],
        )
        .properties(height=40 * len(series.breakdown))
    )


def _histogram(series: Series) -> Any:
    rows = [
        {"block": show_size(size) if size else "shared", "count": count, "bytes": size * count}
        for size, count in series.classes.items()
    ]
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=6)
    return (
        _chart(rows)
        .mark_bar(color=_COLOURS[0])
        .encode(
            alt.X("block:O", title="size class in bytes", sort=None, axis=axis),
            alt.Y(
                "count:Q",
                title=f"{series.noun}s",
                axis=alt.Axis(tickCount=min(max(series.classes.values(), default=1), 6)),
            ),
            tooltip=["block:O", _number("count", f"{series.noun}s"), _number("bytes", "bytes")],
        )
        .properties(height=220)
    )


def _section(section: Section) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        aligned = ("text" if column[:1] in "<~" else "number" for column in section.columns)
        texts = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in cells)
        pairs = zip(aligned, texts, strict=False)
        return (
            "<tr>"
            + "".join(f'<{tag} class="{kind}">{escape(text)}</{tag}>' for kind, text in pairs)
            + "</tr>"
        )

    head = row("th", [column.lstrip("<~") for column in section.columns])
    body = "".join(row("td", cells) for cells in section.rows)
    return (
        f"<h2>{escape(section.title)}</h2><table>{head}{body}</table><p>{escape(section.text)}</p>"
    )


def report_page(name: str, series: Series, remarks: Sequence[str], advice: Advice | None) -> str:
    title, noun = f"What the {series.noun}s cost: {name}", series.noun
    omitted = f" Only the first {MAX_CURVES} are drawn." * (len(series.breakdown) > MAX_CURVES)
    charts = {
        "overhead": (
            f"Overhead against a {noun}'s length",
            f"Grey lines are class edges and dashed ones header edges, on {series.first}.{omitted}",
            _overhead_chart(series),
        ),
        "breakdown": (
            "Where the bytes go",
            "For the data that fits in every configuration.",
            _breakdown_chart(series),
        ),
        "classes": (f"The {noun}s by size class", f"On {series.first}.", _histogram(series)),
    }
    body = [f"<h1>{escape(title)}</h1><p>{escape(' '.join(remarks))}</p>"]
    body += [
        f'<h2>{escape(heading)}</h2><p class="note">{escape(note)}</p>'
        f'<div id="{key}" class="chart"></div>'
        for key, (heading, note, _) in charts.items()
    ]
    body += map(_section, advice_sections(advice)) if advice else ()
    fonts = {"labelFontSize": 13, "titleFontSize": 14}
    specs = {
        key: chart.properties(width="container")
        .configure(axis=fonts, legend=fonts, text={"fontSize": 13})
        .to_dict(validate=False)
        for key, (_, _, chart) in charts.items()
    }
    scripts = [vl_convert.javascript_bundle(), asset("report.js")]  # type: ignore[call-arg]
    return page(
        title, f"<main>{''.join(body)}</main>", specs, styles=["report.css"], scripts=scripts
    )
