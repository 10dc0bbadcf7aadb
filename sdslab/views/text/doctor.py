"""A diagnosis as the steps of a waterfall and as sentences, for the terminal and the pages."""

from collections.abc import Iterator

from attrs import frozen

from sdslab.studies.doctor.diagnosis import Diagnosis
from sdslab.words import counted, listed

# From the outside in: the order in which the waterfall takes them away.
_BEYOND = {
    "process": "code and stacks, outside the heap",
    "allocator": "metadata, caches and freed pages",
    "fragmentation": "holes between blocks",
}
_WITHIN = {
    "startup": "what the empty server needs",
    "clients": "connections and their buffers",
    "replication": "the backlog and replicas' buffers",
    "aof": "writes waiting for the AOF",
    "scripts": "cached scripts and functions",
    "latency": "timings kept for each command",
    "cluster": "links and the index of slots",
    "unexplained": "not explained by these figures",
    "modules": "keys of modules' types",
    "tables": "extra room in the key tables",
    "slack": "spare room inside values",
}
_DATA = {
    "remainder": "the rest, taken to be the keys",
    "priced": "the keys, as they would be reloaded",
    "sampled": "the keys, from a sample",
}


@frozen(kw_only=True)
class Step:
    """A bar from `start` to `start + bytes`. A total starts at 0, and the steps between two
    totals are what the first has more than the second."""

    name: str
    bytes: int
    start: int = 0
    meaning: str = ""
    is_total: bool = False
    is_cause: bool = False


def _rows(it: Diagnosis) -> Iterator[tuple[str, int | None, str]]:
    """None for a total, whose size is whatever is left by then."""

    def parts(meanings: dict[str, str]) -> Iterator[tuple[str, int | None, str]]:
        for name, meaning in meanings.items():
            if size := it.parts[name]:
                if size < 0 and name == "process":
                    meaning = "allocated, but not resident"
                elif size < 0:
                    meaning = "the parts come to more than the whole"
                is_estimate = it.bases.get(name) == "estimated"
                yield name, size, f"{meaning} (estimated)" if is_estimate else meaning

    if it.rss is not None:
        yield "RSS", None, "what the process holds in RAM"
        yield from parts(_BEYOND)
    yield "used_memory", None, "what the server has allocated"
    yield from parts(_WITHIN)
    margin = f", ± {it.keys.margin:,} bytes" if it.keys and it.keys.margin else ""
    data = _DATA.get(it.bases.get("data", ""), "no keys")
    if it.keys and not margin and 2 * it.keys.unread > it.keys.footprint.total:
        data = "the keys, as they are now"
    yield "data", None, data + margin
    if it.keys and it.keys.footprint.keys:
        footprint, unread = it.keys.footprint, it.keys.unread
        yield "rounding", footprint.rounding, "blocks rounded up to a size class"
        rest = it.parts["data"] - footprint.rounding - footprint.payload
        yield "structures", rest, "headers, entries and tables"
        if unread:
            yield "not read", unread, "keys that were measured but not read"
        if unread < footprint.payload:
            yield "payload", None, "the text of the keys and values"


def waterfall(it: Diagnosis) -> list[Step]:
    if it.used_memory is None:
        return []
    steps, level = [], sum(it.parts.values())
    causes = {cause.part for cause in it.causes}
    for name, size, meaning in _rows(it):
        if size is None:
            steps.append(Step(name=name, bytes=level, meaning=meaning, is_total=True))
        else:
            level -= size
            step = Step(
                name=name, bytes=size, start=level, meaning=meaning, is_cause=name in causes
            )
            steps.append(step)
    return steps


def extent(step: Step, steps: list[Step]) -> tuple[float, float]:
    """Where a step's bar begins and ends, as shares of the widest."""
    widest = max(max(it.start, it.start + it.bytes) for it in steps) or 1
    low, high = sorted((step.start, step.start + step.bytes))
    return max(low, 0) / widest, max(high, 0) / widest


def origin(it: Diagnosis) -> str:
    """The server, and what it was learnt from."""
    server, axes = it.server, it.server.config.axes()
    facts = [server.name or "A server of unknown version"]
    if "target" not in server.assumed:
        facts.append(f"on {axes['target']}")
    if "allocator" not in server.assumed:
        facts.append(f"with {axes['allocator']}")
    sources = list(it.replies)
    if it.keys:
        sources.append(f"a {it.keys.source} of {counted(it.keys.keys_read, 'key')}")
    model = f" The keys are priced for {server.config}." if it.keys else ""
    node = ", a cluster node" if server.is_cluster else ""
    if it.nodes:
        node = f", summed over {counted(len(it.nodes), 'server')}"
    return f"{' '.join(facts)}{node}. From {listed(sources)}.{model}"


def causes_title(it: Diagnosis) -> str:
    return "What could still be freed" if it.is_healthy else "Causes, largest first"


def remarks(it: Diagnosis) -> Iterator[tuple[str, list[str]]]:
    """The lists of sentences that follow the causes, each with its title."""
    for title, sentences in (
        ("Also worth knowing", it.notes),
        ("What would tell you more", it.next_steps),
        ("What was assumed", it.assumed),
    ):
        if sentences:
            yield title, list(sentences)
