"""Finding an object that one expression changes twice, or changes and reads, in no set order."""

from collections.abc import Callable, Iterable

from attrs import evolve, frozen

from emu.c import tree
from emu.c.errors import Position
from emu.c.symbols import Variable
from emu.c.tree import Expression

# A variable, and the way from it to the object as C writes it.
_Path = tuple[Variable, str]


@frozen
class _Effects:
    """`pending` are the changes that no sequence point inside the expression has completed."""

    reads: frozenset[_Path] = frozenset()
    changes: frozenset[_Path] = frozenset()
    pending: frozenset[_Path] = frozenset()


def _path(place: Expression) -> _Path | None:
    match place:
        case tree.Named():
            return place.variable, place.variable.name
        case tree.Dereference(pointer=tree.Load() as load) if inner := _path(load.place):
            return inner[0], f"*{inner[1]}"
        case tree.MemberOf() if inner := _path(place.struct):
            text, name = inner[1], place.field.name
            return inner[0], f"{text[1:]}->{name}" if text[:1] == "*" else f"{text}.{name}"
    return None


def _merged(parts: Iterable[_Effects]) -> _Effects:
    total = _Effects()
    for part in parts:
        total = _Effects(
            total.reads | part.reads, total.changes | part.changes, total.pending | part.pending
        )
    return total


def check_sequencing(it: Expression, warn: Callable[[Position, str], None]) -> None:
    def clash(it: Expression, paths: frozenset[_Path], problem: str) -> None:
        for name in sorted(name for _, name in paths):
            mistake = f"{name} is {problem} with no sequence point between"
            warn(it.at, f"{mistake}, so the result is undefined")

    def unordered(it: Expression, parts: list[_Effects]) -> _Effects:
        total = _Effects()
        for part in parts:
            twice = total.changes & part.changes
            clash(it, twice, "changed twice")
            crossed = total.changes & part.reads | total.reads & part.changes
            clash(it, crossed - twice, "changed and also read")
            total = _merged([total, part])
        return total

    def effects(it: Expression) -> _Effects:
        parts = [effects(each) for each in tree.operands(it)]
        if isinstance(it, tree.Binary) and it.symbol in ("&&", "||", ","):
            return evolve(_merged(parts), pending=parts[1].pending)
        if isinstance(it, tree.Conditional):
            return evolve(_merged(parts), pending=parts[1].pending | parts[2].pending)
        if isinstance(it, tree.Temporary):
            return _merged(parts)
        total = unordered(it, parts)
        path = _path(it.place) if isinstance(it, tree.Load | tree.Assign) else None
        own = frozenset([path] if path else [])
        if isinstance(it, tree.Assign):
            clash(it, own & (total.changes if it.updates else total.pending), "changed twice")
            return _Effects(total.reads, total.changes | own, total.pending | own)
        if isinstance(it, tree.Call):
            return evolve(total, pending=frozenset())
        return evolve(total, reads=total.reads | own)

    effects(it)
