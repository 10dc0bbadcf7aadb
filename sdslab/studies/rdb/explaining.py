"""One key of a dump, block by block: loaded on a machine if it is small, else by kinds of block."""

from collections import defaultdict
from collections.abc import Collection as Several
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from attrs import evolve, frozen

from sdslab.config import Config
from sdslab.errors import InputError
from sdslab.inputs.rdb import Dump
from sdslab.inputs.rdb.dump import key_spelled, shown_key
from sdslab.inputs.rdb.records import Ids, Key, Members, ModuleValue, Nodes, Stream, Unread, Value
from sdslab.keyspace.costs import total
from sdslab.keyspace.loading import add_key, unmodelled
from sdslab.keyspace.loading.encodings import Table
from sdslab.studies.commands import Explained, explain, keyspace_for
from sdslab.studies.pricing.footprint import KeyCost
from sdslab.studies.pricing.pricer import Pricer
from sdslab.studies.pricing.shapes import Collection, Shape
from sdslab.studies.pricing.totals import certainty, key_cost
from sdslab.studies.rdb.reduction import Reducer

_MOST_RUNS, _MOST_NODES, _MOST_PENDING = 11, 200, 10_000


@frozen
class Blocks:
    """All of a key's parts of one kind."""

    name: str
    count: int
    requested: int
    allocated: int


@frozen
class Explanation:
    """`loaded` is the key on an emulated machine, where it could be put on one."""

    config: Config
    file: str
    cost: KeyCost
    certainty: str
    blocks: Sequence[Blocks]
    loaded: Explained | None
    estimated_because: Sequence[str]


def _twins(value: Value) -> tuple[Value, Value | None]:
    """The value to reduce, and the same again to load, unless it is too large to hold."""
    if isinstance(value, Members):
        runs = list(islice(value.runs, _MOST_RUNS + 1))
        is_held = len(runs) <= _MOST_RUNS
        is_held &= not any(isinstance(text, Unread) for run in runs for text in run.texts)
        twin: Value = evolve(value, runs=runs)
        return evolve(value, runs=chain(runs, value.runs), lengths=None), twin if is_held else None
    if isinstance(value, Nodes):
        nodes = list(islice(value.nodes, _MOST_NODES + 1))
        is_held = len(nodes) <= _MOST_NODES and not any(isinstance(n, Unread) for n in nodes)
        twin = evolve(value, nodes=nodes)
        return evolve(value, nodes=chain(nodes, value.nodes)), twin if is_held else None
    if isinstance(value, Stream):
        parts = list(islice(value.parts, _MOST_NODES + 1))
        pending = sum(len(it.ids) for it in parts if isinstance(it, Ids))
        is_held = len(parts) <= _MOST_NODES and pending <= _MOST_PENDING
        twin = evolve(value, parts=parts)
        return evolve(value, parts=chain(parts, value.parts)), twin if is_held else None
    return value, None if isinstance(value, Unread) else value


def _blocks(pricer: Pricer, key: Key, shape: Shape) -> list[Blocks]:
    string = shape if isinstance(shape, int | bytes) else None
    own = pricer.prices.keys[len(key.name), key.expiry is not None, string]
    name = "key and object" if string is None else "key and string"
    found = [Blocks(name, 1, own.requested, own.allocated)]
    if isinstance(shape, Collection):
        encoding, type = pricer.encoding(shape.saved), shape.saved.type
        costs = defaultdict(list)
        for part, count in shape.parts[encoding]:
            costs[part.name].append((pricer.prices.parts[part], count))
        for member, count in shape.member_counts.items() if isinstance(encoding, Table) else ():
            costs["members"].append((pricer.prices.members[type][member], count))
        for name, each in costs.items():
            cost, count = total(each), sum(count for _, count in each)
            found.append(Blocks(name, count, round(cost.requested), round(cost.allocated)))
    return [it for it in found if it.allocated]


def _loaded(pricer: Pricer, key: Key, value: Value | None) -> Explained | None:
    if value is None or unmodelled(value, pricer.loader.server):
        return None
    keyspace = keyspace_for(pricer.config, pricer.settings)
    add_key(keyspace, evolve(key, db=0), value)
    return explain(keyspace, key.name)


def explanations(
    dump: Dump, typed: bytes, pricers: Sequence[Pricer], databases: Several[int]
) -> Iterator[Explanation]:
    """For each database that has the key, and each configuration. No `databases` means all.

    A shell cannot pass every byte, so the key may also be spelled as the tables print it, or
    with redis-cli's escapes.
    """
    is_wanted = key_spelled(typed).fullmatch
    reducer = Reducer([pricer.loader for pricer in pricers])
    for key in dump:
        if not is_wanted(name := key.name) or (databases and key.db not in databases):
            continue
        if isinstance(key.value, ModuleValue):
            raise InputError(
                f"{shown_key(name)} holds a value of the module {key.value.module}, and only the"
                " module knows its blocks"
            )
        value, twin = _twins(key.value)
        if (shape := reducer.value(value)) is None:
            continue
        for pricer in pricers:
            price = pricer.key(len(name), key.expiry is not None, shape)
            reasons = pricer.estimated_because
            yield Explanation(
                config=pricer.config,
                file=dump.name,
                cost=key_cost(key.db, name, key.expiry, shape, price),
                certainty=certainty(price.variance, price.kind.is_estimate or reasons),
                blocks=_blocks(pricer, key, shape),
                loaded=_loaded(pricer, key, twin),
                estimated_because=reasons,
            )
