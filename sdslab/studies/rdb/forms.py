"""The parts of each form that a hash, a set or a sorted set can take."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sdslab.inputs.rdb.records import Blob, Packing, Run
from sdslab.studies.rdb.packing import (
    EMPTY,
    blob_size,
    form_size,
    integer_of,
    listpack_entry_size,
    packed_size,
)
from sdslab.studies.rdb.shapes import (
    EXPIRY_TIMES,
    MEMBERS,
    TEMPLATED_ARRAY,
    TEMPLATED_PACK,
    TRIPLES,
    Form,
    Packed,
    Part,
    Parts,
    Table,
    Traits,
)

_SCORE_SIZE = 8
_TIMES_SAMPLED = 20_000
_WINDOW_BITS = 13


def _leading_integers(texts: Sequence[bytes]) -> int:
    return next((n for n, text in enumerate(texts) if integer_of(text) is None), len(texts))


def _reserved(texts: Sequence[bytes]) -> int:
    """An intset that turns into a listpack gets room for all of its numbers at their widest, and
    the loader never gives that back."""
    if not (count := _leading_integers(texts)):
        return 0
    return EMPTY[Packing.LISTPACK] + count * max(map(listpack_entry_size, texts[:count]))


def _packed(form: Packed, traits: Traits, run: Run) -> Part:
    texts = run.texts
    if form.score_text:
        # A ziplist's size depends on the order, because of its links.
        members = sorted(zip(run.numbers, texts, strict=True))
        texts = [each for score, text in members for each in (text, form.score_text(score))]
    was_intset = traits.type == "set" and form.packing is Packing.LISTPACK
    return "packed", form_size(form, texts), _reserved(texts) if was_intset else 0


def _turn(form: Table, texts: Sequence[bytes]) -> int | None:
    """How many members were packed before the loader turned to a table."""
    if form.after_integers:
        return _leading_integers(texts)
    if (longest := form.longest) is None:
        return None
    return next(place for place, text in enumerate(texts) if len(text) > longest) // 2


def own_parts(form: Form, traits: Traits, count: int, run: Run) -> tuple[tuple[Part, int], ...]:
    """For the forms that depend on the value as a whole. `run` is all of it, if it is small."""
    if isinstance(form, Packed):
        return ((_packed(form, traits, run), 1),)
    if isinstance(form, Table):
        return ((("table", traits.type, traits.saved_as, count, _turn(form, run.texts)), 1),)
    if form == TRIPLES:
        times = [b"%d" % time for time in run.numbers]
        return ((("triples", packed_size(Packing.LISTPACK, [*run.texts, *times])), 1),)
    held = run.texts[1::2]
    if form == TEMPLATED_PACK:
        return ((("packed", packed_size(Packing.LISTPACK, [b"0", *held]), 0), 1),)
    assert form == TEMPLATED_ARRAY, form
    strings = Counter(("string", len(text)) for text in held)
    return (("template array", count), 1), *strings.items()


def member_parts(type: str, lengths: Mapping[Any, int]) -> Parts:
    """`lengths` counts members by their length, or a hash's by the field's and the value's."""
    return [(("member", type, length), count) for length, count in lengths.items()]


class MemberTally:
    """A histogram of a collection's members. Only a small one needs their text as well."""

    def __init__(self, type: str, has_expiry: bool, *, keeps_texts: bool) -> None:
        self._type, self._has_expiry, self._keeps_texts = type, has_expiry, keeps_texts
        self._lengths, self._expiring = Counter[Any](), Counter[Any]()
        self._texts: list[bytes] = []
        self._numbers: list[float] = []
        self._times: list[int] = []
        self.longest = self.payload = 0

    def add(self, run: Run) -> None:
        lengths = list(map(len, run.texts))
        self.longest = max(self.longest, max(lengths))
        self.payload += sum(lengths)
        if self._type == "hash":
            pairs = list(zip(lengths[::2], lengths[1::2], strict=True))
            self._lengths.update(pairs)
            if self._has_expiry:
                self._add_times(pairs, run.numbers)
        else:
            self._lengths.update(lengths)
            self.payload += _SCORE_SIZE * len(run.numbers)
        if self._keeps_texts:
            self._texts += run.texts
            self._numbers += run.numbers

    def _add_times(self, pairs: Iterable[tuple[int, int]], times: Sequence[float]) -> None:
        self._expiring.update(pair for pair, time in zip(pairs, times, strict=True) if time)
        if len(self._times) < _TIMES_SAMPLED:
            self._times += map(int, filter(None, times))

    def leading_integers(self) -> int:
        return _leading_integers(self._texts)

    def parts(self, form: Form, traits: Traits, count: int, blob: Blob | None) -> Parts:
        if form == MEMBERS:
            return member_parts(self._type, self._lengths)
        if form == EXPIRY_TIMES:
            return self._expiry_parts()
        is_kept = blob and blob.packing is not Packing.ZIPMAP and not blob.has_expiry
        if blob and is_kept and isinstance(form, Packed):
            return [(("packed", blob_size(form, blob), 0), 1)]
        return own_parts(form, traits, count, Run(self._texts, self._numbers))

    def _expiry_parts(self) -> Parts:
        """An index of times grows with how many distinct ones there are, and how far apart."""
        fields, sample = self._expiring.total(), self._times or [0]
        distinct, windows = (
            max(1, round(len({time >> bits for time in sample}) * fields / len(sample)))
            for bits in (0, _WINDOW_BITS)
        )
        expiring = ((("expiring field", *pair), count) for pair, count in self._expiring.items())
        return [(("expiry index", fields, distinct, windows), 1), *expiring]
