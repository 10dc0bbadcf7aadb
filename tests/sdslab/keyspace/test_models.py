"""A state machine for each type holds every release to a plain Python model."""

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from emu import TARGETS
from sdslab.keyspace import Keyspace
from sdslab.keyspace.releases import SERVERS

integers = st.integers(-(2**64), 2**64) | st.integers(-20, 10_020)
texts = (
    st.sampled_from([b"", b"a" * 33, b"b" * 60, b"c" * 120, b"d" * 251, b"ab" * 130])
    | integers.map(lambda number: b"%d" % number)
    | st.binary(max_size=12)
)
elements = texts | st.sampled_from([b"e" * 5000, b"f" * 16378])
batches = st.lists(texts, min_size=1, max_size=14)
indexes = st.integers(-25, 25)
limits = st.sampled_from([0, 3, 12, 300])


def span(model, start, end):
    return model[max(start, -len(model)) : max(end + len(model) + 1, 0) if end < 0 else end + 1]


class Model(RuleBasedStateMachine):
    db = None

    def __init__(self, release):
        super().__init__()
        self.release = release

    @initialize(
        target_name=st.sampled_from(list(TARGETS)),
        allocator=st.sampled_from(["jemalloc", "glibc", "exact"]),
        headers=st.sampled_from(["packed", "aligned"]),
        fill=st.sampled_from([1, 2, 4, 128, -1, -2]),
        depth=st.integers(0, 2),
        entries=limits,
        length=limits,
    )
    def start(self, target_name, allocator, headers, fill, depth, entries, length):
        # A real 6.2 server corrupts compressed lists.
        depth = depth if SERVERS[self.release].closes_nodes else 0
        given = {"list-max-listpack-size": fill, "list-compress-depth": depth}
        given["set-max-intset-entries"] = entries
        for kind in ("hash", "set", "zset"):
            given |= {f"{kind}-max-listpack-entries": entries, f"{kind}-max-listpack-value": length}
        self.db = Keyspace(self.release, target_name, allocator, headers, settings=given)
        self.run, self.model = self.db.execute, self.empty()

    def some(self, choices):
        """Members that are there, by their place."""
        present = sorted(self.model)
        return [present[choice % len(present)] for choice in choices] if present else [b"none"]

    @invariant()
    def owns_every_block(self):
        totals = self.db.totals()
        assert totals.total == totals.entries + totals.key_strings + totals.values + totals.table
        assert totals.keys == self.keys()

    def keys(self):
        return int(bool(self.model))

    def teardown(self):
        if self.db:
            self.run("FLUSHALL")
            assert list(self.db.heap.blocks()) == []


class Strings(Model):
    """Each (database, key) has a value and a TTL."""

    empty = dict
    names = st.sampled_from(
        [b"", b"k", b"l" * 31, b"m" * 40, b"n" * 130, *(b"%d" % n for n in range(9))]
    )
    ttls = st.sampled_from([-1, -1, 500])
    number = 0

    def keys(self):
        return len(self.model)

    @rule(number=st.integers(0, 1))
    def select(self, number):
        self.number = number
        self.run("SELECT", number)

    @rule(pairs=st.dictionaries(names, texts, min_size=1), ttl=ttls)
    def set(self, pairs, ttl):
        for key, value in pairs.items():
            self.run("SET", key, value, *(["EX", ttl] if ttl > 0 else []))
            self.model[self.number, key] = (value, ttl)

    @rule(key=names, more=texts)
    def append(self, key, more):
        value, ttl = self.model.get((self.number, key), (b"", -1))
        self.model[self.number, key] = (value + more, ttl)
        assert self.run("APPEND", key, more) == len(value + more)

    @rule(key=names, ttl=ttls)
    def expire(self, key, ttl):
        self.run(*(["EXPIRE", key, ttl] if ttl > 0 else ["PERSIST", key]))
        if old := self.model.get((self.number, key)):
            self.model[self.number, key] = (old[0], ttl)

    @rule(key=names, name=names)
    def rename(self, key, name):
        if (self.number, key) in self.model:
            self.model[self.number, name] = self.model.pop((self.number, key))
            self.run("RENAME", key, name)

    @rule(keys=st.lists(names, min_size=1))
    def delete(self, keys):
        gone = [self.model.pop((self.number, key), None) for key in keys]
        assert self.run("DEL", *keys) == len(list(filter(None, gone)))

    @invariant()
    def equals_the_model(self):
        held = {key: (self.run("GET", key), self.run("TTL", key)) for key in self.run("KEYS", "*")}
        assert held == {
            key: it for (number, key), it in self.model.items() if number == self.number
        }


class Lists(Model):
    empty = list

    @rule(new=st.lists(elements, min_size=1, max_size=12), at_tail=st.booleans())
    def push(self, new, at_tail):
        self.model = self.model + new if at_tail else new[::-1] + self.model
        assert self.run("RPUSH" if at_tail else "LPUSH", "k", *new) == len(self.model)

    @precondition(lambda self: self.model)
    @rule(count=st.integers(0, 5), at_tail=st.booleans())
    def pop(self, count, at_tail):
        popped = [self.model.pop(-at_tail) for _ in range(min(count or 1, len(self.model)))]
        reply = self.run("RPOP" if at_tail else "LPOP", "k", *([count] if count else []))
        assert reply == (popped if count else popped[0])

    @precondition(lambda self: self.model)
    @rule(index=indexes, new=elements, after=st.booleans())
    def insert(self, index, new, after):
        pivot = self.model[index % len(self.model)]
        self.model.insert(self.model.index(pivot) + after, new)
        self.run("LINSERT", "k", "AFTER" if after else "BEFORE", pivot, new)

    @precondition(lambda self: self.model)
    @rule(index=indexes, new=elements)
    def replace(self, index, new):
        index %= len(self.model)
        assert self.run("LINDEX", "k", index - len(self.model)) == self.model[index]
        self.model[index] = new
        self.run("LSET", "k", index, new)

    @precondition(lambda self: self.model)
    @rule(index=indexes, count=st.integers(-2, 2))
    def remove(self, index, count):
        unwanted = self.model[index % len(self.model)]
        found = [i for i, each in enumerate(self.model) if each == unwanted]
        found = found[count:] if count < 0 else found[: count or None]
        self.model = [each for i, each in enumerate(self.model) if i not in found]
        assert self.run("LREM", "k", count, unwanted) == len(found)

    @rule(start=indexes, end=indexes)
    def trim(self, start, end):
        self.model = span(self.model, start, end)
        assert self.run("LRANGE", "k", start, end) == self.model
        self.run("LTRIM", "k", start, end)

    @invariant()
    def equals_the_model(self):
        assert self.run("LRANGE", "k", 0, -1) == self.model


class Hashes(Model):
    empty = dict

    @rule(pairs=st.lists(st.tuples(texts, texts), min_size=1, max_size=14))
    def set(self, pairs):
        before, self.model = len(self.model), self.model | dict(pairs)
        added = self.run("HSET", "k", *(each for pair in pairs for each in pair))
        assert added == len(self.model) - before

    @rule(choice=indexes, value=texts)
    def overwrite(self, choice, value):
        (field,) = self.some([choice])
        assert self.run("HGET", "k", field) == self.model.get(field)
        self.model[field] = value
        self.run("HSET", "k", field, value)

    @rule(choices=st.lists(indexes, min_size=1, max_size=20))
    def delete(self, choices):
        fields = self.some(choices)
        assert self.run("HDEL", "k", *fields) == len(self.model.keys() & fields)
        self.model = {field: value for field, value in self.model.items() if field not in fields}

    @invariant()
    def equals_the_model(self):
        flat = self.run("HGETALL", "k")
        assert sorted(zip(flat[::2], flat[1::2], strict=True)) == sorted(self.model.items())


class Sets(Model):
    empty = set

    @rule(members=batches | st.lists(integers.map(lambda n: b"%d" % n), min_size=1, max_size=14))
    def add(self, members):
        assert self.run("SADD", "k", *members) == len(set(members) - self.model)
        self.model.update(members)

    @rule(choices=st.lists(indexes, min_size=1, max_size=20), other=texts)
    def remove(self, choices, other):
        members = [*self.some(choices), other]
        assert self.run("SMISMEMBER", "k", *members) == [each in self.model for each in members]
        assert self.run("SREM", "k", *members) == len(self.model & set(members))
        self.model -= set(members)

    @invariant()
    def equals_the_model(self):
        assert sorted(self.run("SMEMBERS", "k")) == sorted(self.model)


class Zsets(Model):
    empty = dict
    scores = st.floats(allow_nan=False) | st.integers(-3, 3).map(float)

    def ranked(self):
        return sorted(self.model, key=lambda member: (self.model[member], member))

    @rule(pairs=st.lists(st.tuples(texts, scores), min_size=1, max_size=14))
    def add(self, pairs):
        self.model |= dict(pairs)
        self.run("ZADD", "k", *(each for member, score in pairs for each in (repr(score), member)))

    @rule(choice=indexes, score=scores)
    def rescore(self, choice, score):
        (member,) = self.some([choice])
        self.model[member] = score
        self.run("ZADD", "k", repr(score), member)
        assert self.run("ZRANK", "k", member) == self.ranked().index(member)
        below = sum(each < score for each in self.model.values())
        assert self.run("ZCOUNT", "k", "-inf", f"({score!r}") == below

    @rule(choices=st.lists(indexes, min_size=1, max_size=12))
    def remove(self, choices):
        members = self.some(choices)
        assert self.run("ZREM", "k", *members) == len(self.model.keys() & members)
        self.model = {name: score for name, score in self.model.items() if name not in members}

    @rule(start=indexes, end=indexes)
    def cut(self, start, end):
        members = span(self.ranked(), start, end)
        assert self.run("ZRANGE", "k", start, end) == members
        self.run("ZREMRANGEBYRANK", "k", start, end)
        self.model = {name: score for name, score in self.model.items() if name not in members}

    @invariant()
    def equals_the_model(self):
        flat = self.run("ZRANGE", "k", 0, -1, "WITHSCORES")
        assert flat[::2] == self.ranked()
        assert list(map(float, flat[1::2])) == sorted(self.model.values())


@pytest.mark.parametrize("release", SERVERS)
@pytest.mark.parametrize("machine", [Strings, Lists, Hashes, Sets, Zsets])
def test_a_type_follows_its_model(machine, release):
    budget = settings(max_examples=12, stateful_step_count=25)
    run_state_machine_as_test(lambda: machine(release), settings=budget)
