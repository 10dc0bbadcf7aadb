from hypothesis import given
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from emu import TARGETS
from sdslab.keyspace import Keyspace
from sdslab.keyspace.structures import lzf

elements = (
    st.sampled_from([b"", b"a" * 60, b"ab" * 100, b"c" * 5000, b"d" * 16378])
    | st.integers(-(2**64), 2**64).map(lambda number: b"%d" % number)
    | st.binary(max_size=70)
)
indexes = st.integers(-25, 25)


def span(model, start, end):
    return model[max(start, -len(model)) : max(end + len(model) + 1, 0) if end < 0 else end + 1]


class ListModel(RuleBasedStateMachine):
    db = None

    @initialize(
        target_name=st.sampled_from(list(TARGETS)),
        allocator=st.sampled_from(["jemalloc", "glibc", "exact"]),
        fill=st.sampled_from([1, 2, 4, 128, -1, -2]),
        depth=st.integers(0, 2),
    )
    def start(self, target_name, allocator, fill, depth):
        self.db, self.model = Keyspace(target=target_name, allocator=allocator), []
        self.db.execute(
            "CONFIG", "SET", "list-max-listpack-size", fill, "list-compress-depth", depth
        )

    @rule(new=st.lists(elements, min_size=1, max_size=12), at_tail=st.booleans())
    def push(self, new, at_tail):
        self.model = self.model + new if at_tail else new[::-1] + self.model
        assert self.db.execute("RPUSH" if at_tail else "LPUSH", "l", *new) == len(self.model)

    @precondition(lambda self: self.model)
    @rule(count=st.integers(0, 5), at_tail=st.booleans())
    def pop(self, count, at_tail):
        popped = [self.model.pop(-at_tail) for _ in range(min(count or 1, len(self.model)))]
        reply = self.db.execute("RPOP" if at_tail else "LPOP", "l", *[count] * bool(count))
        assert reply == (popped if count else popped[0])

    @precondition(lambda self: self.model)
    @rule(index=indexes, new=elements, after=st.booleans())
    def insert(self, index, new, after):
        pivot = self.model[index % len(self.model)]
        self.model.insert(self.model.index(pivot) + after, new)
        self.db.execute("LINSERT", "l", "AFTER" if after else "BEFORE", pivot, new)

    @precondition(lambda self: self.model)
    @rule(index=indexes, new=elements)
    def replace(self, index, new):
        index %= len(self.model)
        assert self.db.execute("LINDEX", "l", index - len(self.model)) == self.model[index]
        self.model[index] = new
        self.db.execute("LSET", "l", index, new)

    @precondition(lambda self: self.model)
    @rule(index=indexes, count=st.integers(-2, 2))
    def remove(self, index, count):
        unwanted = self.model[index % len(self.model)]
        found = [i for i, each in enumerate(self.model) if each == unwanted]
        found = found[count:] if count < 0 else found[: count or None]
        self.model = [each for i, each in enumerate(self.model) if i not in found]
        assert self.db.execute("LREM", "l", count, unwanted) == len(found)

    @rule(start=indexes, end=indexes)
    def trim(self, start, end):
        self.model = span(self.model, start, end)
        assert self.db.execute("LRANGE", "l", start, end) == self.model
        self.db.execute("LTRIM", "l", start, end)

    @invariant()
    def equals_the_model_and_owns_every_block(self):
        assert self.db.execute("LRANGE", "l", 0, -1) == self.model
        totals = self.db.totals()
        assert totals.keys == bool(self.model)
        assert totals.total == totals.entries + totals.key_strings + totals.values + totals.table

    def teardown(self):
        if self.db:
            self.db.execute("FLUSHALL")
            assert list(self.db.heap.blocks()) == []


TestListModel = ListModel.TestCase


@given(st.lists(st.tuples(st.binary(min_size=1, max_size=40), st.integers(1, 300)), min_size=1))
def test_lzf_round_trips(pieces):
    data = b"".join(piece * count for piece, count in pieces)
    assert lzf.decompress(lzf.compress(data, room=2 * len(data) + 9)) == data
