"""Which modelled release a typed name or version means."""

import re
from collections.abc import Collection

from attrs import frozen

_TYPED = re.compile(r"(?:(redis|valkey)[- ]?|v)?(\d{1,6}(?:\.\d{1,6}){0,2})|(redis|valkey)")


@frozen
class Choice:
    """`notice` says why the choice may surprise."""

    name: str
    notice: str | None = None


def _version(name: str) -> tuple[int, ...]:
    return tuple(map(int, name.rpartition("-")[2].split(".")))


def choose(typed: str, names: Collection[str], senior: Collection[str]) -> Choice | None:
    """A beginning of a name means the release that it begins, and a full version the nearest
    release of its series. Of several, the only `senior` one wins, so that a name keeps the meaning
    that it had before the others were added."""
    typed = typed.strip()
    if not (match := _TYPED.fullmatch(typed.lower())):
        return None
    product, wanted = match[1] or match[3] or "", _version(match[2]) if match[2] else ()
    series = wanted[:2]
    fitting = [
        name
        for name in names
        if name.startswith(product) and _version(name)[: len(series)] == series
    ]
    if len(wanted) == 3 and fitting:
        nearest = min(fitting, key=lambda name: abs(_version(name)[2] - wanted[2]))
        if _version(nearest) == wanted:
            return Choice(nearest)
        return Choice(nearest, f"{typed} is modelled by {nearest}, the nearest of its series")
    elders = [name for name in fitting if name in senior]
    if len(elders) != 1:
        return Choice(fitting[0]) if len(fitting) == 1 else None
    rivals = [name for name in fitting if name not in senior]
    if not product and not rivals:
        # A bare "8.0" may be the other product's, though that has only a later row.
        own = elders[0].partition("-")[0]
        rivals = [n for n in names if _version(n)[0] == series[0] and not n.startswith(own)]
    notice = f"release {typed} means {elders[0]}, not {' or '.join(rivals)}"
    return Choice(elders[0], notice if rivals else None)


def neighbours(typed: str, names: Collection[str]) -> list[str]:
    """For a version whose series is not among `names`: the releases on either side of it."""
    match = _TYPED.fullmatch(typed.strip().lower())
    if not match or "." not in (match[2] or ""):
        return []
    wanted, found = _version(match[2]), list[str]()
    for product in [match[1]] if match[1] else ["redis", "valkey"]:
        own = sorted((name for name in names if name.startswith(product)), key=_version)
        if product == "valkey" and wanted < _version(own[0]):
            # Valkey began as Redis 7.2, and had no earlier version.
            found += [name for name in names if match[1] and _version(name)[:2] == wanted[:2]]
            continue
        found += [name for name in own if _version(name) < wanted][-1:]
        found += [name for name in own if _version(name) > wanted][:1]
    return found
