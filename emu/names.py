"""Resolving the names that people type for targets, allocators and releases."""

from collections.abc import Collection, Mapping


class UnknownName(ValueError):
    """A name that is not in its table. The message lists the right ones."""


def canonical(
    kind: str, name: str, known: Collection[str], aliases: Mapping[str, str] | None = None
) -> str:
    """Return the entry of `known` that `name` means, ignoring case and following aliases."""
    folded = name.strip().lower()
    folded = (aliases or {}).get(folded, folded)
    if folded not in known:
        raise UnknownName(f"unknown {kind} {name!r}; choose from {', '.join(known)}")
    return folded
