"""The plain record that the report draws, whichever study filled it. Every size is in bytes."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from attrs import frozen

from sdslab.config import Config
from sdslab.studies.charts import Curves
from sdslab.views.text import Section

if TYPE_CHECKING:
    from sdslab.studies.history import History
    from sdslab.studies.pricing.footprint import Expiring

_STEP = re.compile(r"[^:/|]*[:/|]*")


@frozen
class Branch:
    """A box of the treemap. `size` and `count` include the children, which need not add up."""

    name: str
    size: int
    count: int
    children: Sequence["Branch"] = ()

    @classmethod
    def over(cls, name: str, children: Sequence["Branch"]) -> "Branch":
        size, count = sum(it.size for it in children), sum(it.count for it in children)
        return cls(name, size, count, children)


def prefix_tree(patterns: Sequence[Branch], start: int = 0) -> list[Branch]:
    """Nest key patterns, such as user:*:cart, under the beginnings that they share."""
    alike: dict[str, list[Branch]] = {}
    for pattern in patterns:
        step = _STEP.match(pattern.name, start)
        alike.setdefault(pattern.name[: step.end() if step else start], []).append(pattern)
    tree: list[Branch] = []
    for stem, members in alike.items():
        inner = prefix_tree(members, len(stem)) if members[1:] and len(stem) > start else members
        tree.append(Branch.over(stem, inner) if inner[1:] else inner[0])
    return tree


@frozen
class Bar:
    """One configuration's total, or None if the data does not fit it.

    `variant` tells apart data sets that are compared, such as templates. `note` is a caveat.
    """

    config: Config
    total: int | None
    variant: str = ""
    note: str = ""


@frozen
class Saving:
    """`action` is a short imperative, such as "Move to valkey-8.0.1"; `detail` is its price."""

    action: str
    saved: int
    detail: str = ""
    # What it is a share of, if not the page's total.
    of: int | None = None


@frozen(kw_only=True)
class Summary:
    """The figures are those of `config`. `count` is of `noun`, which is singular.

    `parts` add up to `total`, and all but "payload" is the waste. `low` and `high` are given
    where chance plays a part, and `estimated` is how much of the total is an estimate.
    """

    subject: str
    config: Config
    noun: str
    count: int
    total: int
    parts: Mapping[str, int]
    low: int | None = None
    high: int | None = None
    estimated: int = 0
    tree_title: str = "By key prefix"
    tree: Sequence[Branch] = ()
    bars: Sequence[Bar] = ()
    # None if no advice was asked for.
    savings: Sequence[Saving] | None = None
    # Whether some bars were left out because they are among the savings.
    has_listed_moves: bool = False
    expiring: Sequence["Expiring"] = ()
    notes: Sequence[str] = ()
    sections: Sequence[Section] = ()
    curves: Curves | None = None
    # Each with a label that tells it from the others.
    histories: Sequence[tuple[str, "History"]] = ()
