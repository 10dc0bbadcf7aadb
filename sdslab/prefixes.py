"""Folding keys to patterns, as in `user:*:cart`.

A key is a run of *tokens*: a word and the separators behind it. A word is an id if it looks like
one, or if it is rare among many siblings, as the names in `user:alice` and `user:bob` are.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from statistics import median
from string import ascii_letters, digits
from sys import intern
from typing import NamedTuple

MOST_PATTERNS = 5_000
MOST_SIBLINGS = 200
MOST_TOKENS = 20

# Digits are first made zeros, so that most keys are alike and only one of each needs searching.
_DIGITS_AS_ZEROS = bytes.maketrans(digits.encode(), b"0" * 10)

# These three run over thousands of keys at a time. They leave a *stub*, with a 0 for each id.
# A long word in which letters follow a digit is random, even if it begins with letters. Where it
# is a short name and 32 characters more, as a Django session's key is, the name is kept.
_LONG_ID = re.compile(
    rb"([^0-9A-Za-z](?=[A-Za-z][0-9A-Za-z]{19})(?:[a-z]{3,7}?(?=[0-9a-z]{32}(?![0-9A-Za-z])))?)"
    rb"((?:[A-Za-z]*+[0-9]++[A-Za-z]|[0-9A-Za-z]{33}|(?<=[a-z])[0-9a-z]{32})[0-9A-Za-z-]*+)"
)
_RANDOM_TOKEN = re.compile(
    rb":(?=[\w+-]{16})(?=[a-z0-9_+-]*+[A-Z])(?=[A-Za-z_+-]*+[0-9])"
    rb"(?:[a-z_+-]*+[A-Z0-9]++){3}[\w+=-]*"
)
_FROM_A_ZERO = re.compile(rb"0[0A-Za-z-]*+")

# With each letter and digit made a 0, a plain search tells whether there is any long word.
_AS_ZEROS = bytes.maketrans((ascii_letters + digits).encode(), b"0" * 62)
_LONG_WORD = b"0" * 20

_TOKEN = re.compile(r"(?!$)([^:/|#{}._@= -]*)([:/|#{}._@= -]*)")
_BINARY_END = re.compile(r"[^:/|]*[\x00-\x1f\x7f\udc80-\udcff].*", re.DOTALL)
_NAME_BEFORE_NUMBER = re.compile(r"v|(?=.*[g-zG-Z])(?:[A-Za-z][a-z]{2,}|[A-Z]{3,})(?:[A-Z][a-z]+)*")
_PARTS_OF_ONE_ID = re.compile(r"(?:\b[a-f]{8}-|(?<=:)[_-]+)?\*(?:[._@=-]+\*)*(?:[_=-]+(?=:|$))?")
_LONGEST_WORD = 32
_LONGEST_STUB = 200
_STUBS_REMEMBERED = 50_000
_MANY_SIBLINGS = 12
_RARE_KEYS, _RARE_SHARE = 4, 0.004
_HEAVY_SHARE, _HEAVY_TIMES = 0.01, 10

Token = tuple[str, str]
_Tree = dict[Token, "_Tree"]


def _for_each(change: Callable[[bytes], bytes], names: Collection[bytes]) -> list[bytes]:
    """In one call, unless a name has a line break in it."""
    changed = change(b"\n".join(names)).split(b"\n")
    return changed if len(changed) == len(names) else list(map(change, names))


def _stub(text: bytes) -> bytes:
    if not text.islower():
        text = _RANDOM_TOKEN.sub(b":0", text)
    if _LONG_WORD in text.translate(_AS_ZEROS):
        parts = _LONG_ID.split(b" " + text)
        parts[2::3] = [b"0"] * (len(parts) // 3)
        text = b"".join(parts)[1:]
    return b"0".join(_FROM_A_ZERO.split(text))


def _folded(word: str) -> str:
    name, digit, _ = word.partition("0")
    if digit:
        return f"{name}*" if _NAME_BEFORE_NUMBER.fullmatch(name) else "*"
    return "*" if len(word) > _LONGEST_WORD else word


def _spelled(tokens: list[Token]) -> str:
    return _PARTS_OF_ONE_ID.sub("*", "".join(word + behind for word, behind in tokens))


class Prefixes(dict[bytes, str]):
    """The pattern of each stub that was seen lately. There are only so many patterns: once a place
    has had its fill of words, a new one counts as an id. Until then a key's pattern depends on the
    key alone, so counts that were made apart can be added before `final_patterns`."""

    def __init__(self) -> None:
        self._tree: _Tree = {}
        self._room = MOST_PATTERNS

    def of(self, names: list[bytes]) -> list[str]:
        zeroed = _for_each(lambda text: text.translate(_DIGITS_AS_ZEROS), names)
        distinct = dict.fromkeys(zeroed)
        patterns = map(self.__getitem__, _for_each(_stub, distinct))
        return list(map(dict(zip(distinct, patterns, strict=True)).__getitem__, zeroed))

    def __missing__(self, stub: bytes) -> str:
        text = _BINARY_END.sub("0", stub[:_LONGEST_STUB].decode("utf-8", "surrogateescape"), 1)
        tokens, node = list[Token](), self._tree
        for word, behind in _TOKEN.findall(text):
            token = _folded(word), behind
            if token not in node and len(node) >= MOST_SIBLINGS:
                token = "*", behind[:1]
            if token not in node:
                if len(tokens) >= MOST_TOKENS or self._room <= 0:
                    tokens.append(("*", ""))
                    break
                node[token], self._room = {}, self._room - 1
            tokens.append(token)
            node = node[token]
        if len(self) >= _STUBS_REMEMBERED:
            self.clear()
        pattern = intern(_spelled(tokens))
        if len(stub) <= _LONGEST_STUB:
            self[stub] = pattern
        return pattern


class _Pattern(NamedTuple):
    """`share` is its part of all the bytes."""

    path: list[Token]
    keys: int
    share: float


def _fold_rare(members: list[_Pattern], depth: int) -> None:
    members = [each for each in members if len(each.path) > depth]
    counts, shares = Counter[str](), defaultdict[str, float](float)
    for each in members:
        counts[each.path[depth][0]] += each.keys
        shares[each.path[depth][0]] += each.share
    few = max(_RARE_KEYS, counts.total() * _RARE_SHARE)
    rare = {word for word, count in counts.items() if count <= few}
    if len(rare) < _MANY_SIBLINGS:
        rare = set()
    else:
        # One huge queue among a few dozen settings is what the reader is looking for.
        heavy = max(_HEAVY_SHARE, _HEAVY_TIMES * median(shares[word] for word in rare))
        rare = {word for word in rare if shares[word] < heavy}
    # Among ids, a word in front of a number is most likely the start of a random one.
    rare |= {word for word in counts if word.endswith("*") and counts[word] * 10 < counts["*"]}
    branches = defaultdict(list)
    for each in members:
        word, behind = each.path[depth]
        each.path[depth] = token = ("*" if word in rare else word), behind
        branches[token].append(each)
    for branch in branches.values():
        _fold_rare(branch, depth + 1)


def final_patterns(
    keys: Mapping[str, int], sizes: Mapping[str, float] | None = None
) -> dict[str, str]:
    """What each pattern becomes, now that it is known how many keys it has, and how many bytes."""
    sizes = sizes or {}
    whole = sum(sizes.values()) or 1
    patterns = {
        text: _Pattern(_TOKEN.findall(text), count, sizes.get(text, 0) / whole)
        for text, count in keys.items()
    }
    _fold_rare(list(patterns.values()), 0)
    return {text: _spelled(each.path) for text, each in patterns.items()}
