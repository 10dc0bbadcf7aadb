"""Short names for groups of configurations: the fewest words that tell a group from the rest."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import TypeVar

from emu import TARGETS

# A configuration's value on each axis, and a set of them as {the axis's place: its values}.
Point = tuple[str, ...]
Box = dict[int, list[str]]

_SPELLED_OUT = 2

Key = TypeVar("Key")
Item = TypeVar("Item")


def grouped(pairs: Iterable[tuple[Key, Item]]) -> dict[Key, list[Item]]:
    """The items under each key, in the order in which they came."""
    groups: dict[Key, list[Item]] = {}
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    return groups


class Labels:
    """Labels for groups out of `among`, each of which is given as `Config.axes()`."""

    def __init__(self, among: Iterable[Mapping[str, str]]) -> None:
        given = list(among)
        self._axes = list(given[0])
        self._points = list(dict.fromkeys(tuple(axes.values()) for axes in given))
        self._values = _bounds(self._points)

    def of(self, group: Iterable[Mapping[str, str]]) -> str:
        ours = list(dict.fromkeys(tuple(axes.values()) for axes in group))
        return "; ".join(map(self._name, self._boxes(ours))) or "all"

    def _inside(self, box: Box) -> list[Point]:
        points = self._points
        for place, values in box.items():
            points = [point for point in points if point[place] in values]
        return points

    def _boxes(self, ours: Sequence[Point]) -> list[Box]:
        bounds = _bounds(ours)
        box = {at: values for at, values in bounds.items() if len(values) < len(self._values[at])}
        if len(self._inside(box)) <= len(ours):
            return [self._loosened(box, len(ours))]
        # Not a product of axes, so cut it along the axis that gives the fewest pieces.
        cuts = (_pieces(ours, place) for place, values in bounds.items() if len(values) > 1)
        pieces = min((cut for cut in cuts if len(cut) > 1), key=len, default=None)
        return [box for piece in pieces or [[it] for it in ours] for box in self._boxes(piece)]

    def _loosened(self, box: Box, count: int) -> Box:
        """Without the axes that the others make needless."""
        for place in list(box):
            rest = {at: values for at, values in box.items() if at != place}
            if len(self._inside(rest)) == count:
                box = rest
        return box

    def _name(self, box: Box) -> str:
        return " ".join(self._values_name(place, values) for place, values in box.items())

    def _values_name(self, place: int, values: Collection[str]) -> str:
        axis, every = self._axes[place], self._values[place]
        ours = [value for value in every if value in values]
        names = ["/".join(ours)]
        if len(ours) > _SPELLED_OUT:
            if axis == "release":
                names.append("/".join(_run_name(run, every) for run in release_runs(ours, every)))
            elif len(every) - len(ours) <= _SPELLED_OUT:
                names.append(_without(value for value in every if value not in ours))
            if axis == "target":
                names += _word_sizes(ours, every)
        return min(names, key=len)


def _bounds(points: Sequence[Point]) -> Box:
    return {at: list(dict.fromkeys(values)) for at, values in enumerate(zip(*points, strict=True))}


def _pieces(points: Sequence[Point], place: int) -> list[list[Point]]:
    """Values on one axis share a piece if they go with the same values on the others."""
    slices = grouped((point[place], point) for point in points)
    pieces: dict[frozenset[Point], list[Point]] = {}
    for members in slices.values():
        others = frozenset(point[:place] + point[place + 1 :] for point in members)
        pieces.setdefault(others, []).extend(members)
    return list(pieces.values())


def _without(values: Iterable[str]) -> str:
    return " ".join(f"non-{value}" for value in values)


def _word_sizes(ours: Sequence[str], every: Sequence[str]) -> list[str]:
    """As in "64-bit", "64-bit non-win64" and "32-bit/win64"."""
    names = []
    for bits in (64, 32):
        kind = [name for name in every if name in TARGETS and TARGETS[name].bits == bits]
        missing = [name for name in kind if name not in ours]
        extra = [name for name in ours if name not in kind]
        if kind and not missing:
            names.append("/".join([f"{bits}-bit", *extra]))
        elif kind and not extra:
            names.append(f"{bits}-bit {_without(missing)}")
    return names


def _version(name: str) -> tuple[str, list[int]]:
    product, _, version = name.partition("-")
    return product, [int(part) for part in version.split(".") if part.isdigit()]


def release_runs(ours: Collection[str], every: Iterable[str]) -> list[list[str]]:
    """Releases that follow one another: of one product, and with none of `every` left out."""
    runs: list[list[str]] = [[]]
    for name in sorted(every, key=_version):
        if name not in ours or (runs[-1] and _version(runs[-1][0])[0] != _version(name)[0]):
            runs.append([])
        if name in ours:
            runs[-1].append(name)
    return [run for run in runs if run]


def _run_name(run: Sequence[str], every: Sequence[str]) -> str:
    """As in "redis-7.4.1", "redis-5.0..7.4" and, for all of a product's, "valkey"."""
    if len(run) == 1:
        return run[0]
    (product, first), (_, last) = _version(run[0]), _version(run[-1])
    if len(run) == sum(_version(name)[0] == product for name in every):
        return product
    return f"{product}-{'..'.join('.'.join(map(str, end[:2])) for end in (first, last))}"
