"""EXPLAIN's blocks as a tree that is small enough to draw."""

from collections.abc import Iterator, Sequence

from sdslab.keyspace import Charge
from sdslab.runner.cells import Json

_CHILDREN_SHOWN = 6


def _block(charge: Charge) -> Json:
    fields = dict(charge.fields)
    chance, average = fields.pop("chance", ""), fields.pop("average", None)
    return {
        "name": charge.name,
        "role": charge.role,
        "address": f"{charge.address:#x}",
        "asked": charge.requested,
        "given": charge.usable,
        "counted": charge.counted,
        "fields": [[name, str(value)] for name, value in fields.items()],
        "chance": str(chance or ""),
        "average": average,
        "children": [],
    }


def _descendants(blocks: list[Json]) -> Iterator[Json]:
    for block in blocks:
        yield block
        yield from _descendants(block["children"])


def _folded(blocks: list[Json]) -> list[Json]:
    shown, folds = blocks, []
    if len(blocks) > _CHILDREN_SHOWN:
        shown = blocks[: _CHILDREN_SHOWN - 2]
        rest = list(_descendants(blocks[len(shown) : -1]))
        fold = {"folded": len(rest), "given": sum(block["given"] for block in rest)}
        folds = [fold, *_folded(blocks[-1:])]
    return [block | {"children": _folded(block["children"])} for block in shown] + folds


def block_tree(charges: Sequence[Charge]) -> list[Json]:
    """A block's parent is the nearest earlier one of smaller depth."""
    roots: list[Json] = []
    ancestors: list[tuple[int, Json]] = []
    for charge in charges:
        while ancestors and ancestors[-1][0] >= charge.depth:
            ancestors.pop()
        siblings = ancestors[-1][1]["children"] if ancestors else roots
        siblings.append(block := _block(charge))
        ancestors.append((charge.depth, block))
    return _folded(roots)
