"""The report's treemap, as the columns that report.js hands to Plotly."""

from collections import deque
from collections.abc import Sequence
from html import escape

from sdslab.sizes import rounded_size
from sdslab.views.data import Record
from sdslab.views.report.summary import Branch, Summary
from sdslab.views.text import printable, shortened
from sdslab.words import counted

MAX_BOXES = 5000
MAX_CHILDREN = 60

_LONGEST_LABEL = 100


def _literal(text: str) -> str:
    """Plotly reads tags and entities in every label."""
    text = printable(text).replace("\n", "\\n").replace("\t", "\\t")
    return escape(shortened(text, _LONGEST_LABEL), quote=False) or "(empty)"


def _drawn_children(parent: Branch) -> Sequence[Branch]:
    """The biggest, and one box for whatever they leave of their parent."""
    children = sorted((it for it in parent.children if it.size > 0), key=lambda it: -it.size)
    del children[MAX_CHILDREN:]
    size = parent.size - sum(child.size for child in children)
    count = parent.count - sum(child.count for child in children)
    # A few bytes with no key to their name come from rounding an expectation.
    if children and size > 0 and (count > 0 or size > parent.size / 1000):
        children.append(Branch("(the rest)" if count > 0 else "(tables)", size, max(count, 0)))
    return children


def treemap_data(it: Summary) -> Record:
    """A box is known by its place in the list. `own` is what its children do not cover."""
    boxes: list[Record] = []
    waiting = deque([(Branch("all", it.total, it.count, it.tree), -1)])
    while waiting:
        branch, parent = waiting.popleft()
        children = _drawn_children(branch) if len(boxes) + len(waiting) < MAX_BOXES else ()
        waiting += [(child, len(boxes)) for child in children]
        count = counted(branch.count, it.noun) if branch.count else f"no {it.noun}s"
        boxes.append(
            {
                "parent": parent,
                "name": _literal(branch.name),
                "share": branch.size / (it.total or 1),
                "own": max(branch.size - sum(child.size for child in children), 0),
                "size": rounded_size(branch.size),
                "count": count,
                "exact": f"{counted(branch.size, 'byte')}, {branch.size / (it.total or 1):.1%}",
            }
        )
    return {"boxes": boxes}
