"""What the page's worker calls: a request as JSON in, and what to draw as JSON out."""

import json
from collections.abc import Iterator

from attrs import evolve

from emu import Fault, UnknownName, get_target
from emu.c.errors import CompileError, SourceFile
from emu.c.runtime.limits import Limits
from sds import MissingFunction
from sdslab.config import AXES, PAGE_SIZES, Config
from sdslab.errors import InputError
from sdslab.inputs.commands import CommandReader
from sdslab.keyspace import CommandError, Keyspace
from sdslab.keyspace.settings import CLUSTER
from sdslab.playground.blocks import block_tree
from sdslab.playground.leftovers import Leftovers
from sdslab.playground.slabs import keyspace_to_run, slabs_of
from sdslab.runner import Environment
from sdslab.runner.cells import Json
from sdslab.runner.trace import trace
from sdslab.studies.commands import Answer, Explained, is_malloc_stats, run_line
from sdslab.views.stepper import differences, panes
from sdslab.views.text.cluster import index_sentences
from sdslab.views.text.explained import explained_sentences
from sdslab.views.text.replies import reply_lines
from sdslab.words import counted

MAX_REPLIES = 500
MAX_REPLY_LINES = 200

# A browser takes some twenty seconds to print the usual megabyte, and would show little of it.
_LIMITS = Limits(output=128 << 10)
_ECHOED = 200


def _config(record: Json) -> Config:
    config = Config(**{axis: record[axis] for axis in AXES})
    if pages := record.get("page_size"):
        if pages not in PAGE_SIZES.values():
            raise InputError(f"{pages} is not a page size")
        config = config._replace(target=evolve(get_target(config.target), page_size=pages))
    config.axes()  # an unknown name is reported before anything runs
    return config


def _run_c(request: Json, configs: list[Config], leftovers: Leftovers) -> Json:
    file = SourceFile("program.c", request["text"])
    stdin = request.get("stdin", "").encode(errors="replace")
    traces = []
    for config in configs:
        leftovers.append(environment := Environment(config, limits=_LIMITS, stdin=stdin))
        environment.runtime.names_options = False
        try:
            traces.append(trace(environment, file))
        except CompileError as error:
            leftovers.append(error)
            line = error.at.line if error.at and error.at.file is file else None
            # What is not modelled is refused only when reached, often on the last line.
            printed = environment.runtime.stdout.decode("latin-1")
            return {"error": error.message, "line": line} | ({"stdout": printed} if printed else {})
        leftovers.append(traces[-1].run.fault)
    return {"panes": panes(traces, names_options=False)}


def _reply(answer: Answer) -> Json:
    if isinstance(answer, Explained):
        return {"blocks": block_tree(answer.charges), "lines": explained_sentences(answer)}
    lines = list(reply_lines(answer))
    if len(lines) > MAX_REPLY_LINES:
        lines[MAX_REPLY_LINES:] = [f"... and {len(lines) - MAX_REPLY_LINES:,} more lines"]
    return {"lines": lines, "failed": isinstance(answer, CommandError)}


def _total(keyspace: Keyspace) -> str:
    census = keyspace.census()
    totals, spread = census.totals, census.expected.allocated
    size, keys = counted(totals.total, "byte"), counted(totals.keys, "key")
    text = f"used_memory grew by {size} for {keys}, with the keyspace's tables"
    if not spread.is_exact:
        text += f", by chance: expect {spread.expected:,} ({spread.low:,} to {spread.high:,})"
    sentences = [f"{text}.", *index_sentences(keyspace.slot_usage())]
    if reasons := keyspace.estimated_because:
        sentences += ["This is an estimate.", *reasons]
    return " ".join(sentences)


def _labels(configs: list[Config], as_nodes: list[bool]) -> list[str]:
    labels = differences(configs)
    if len(set(as_nodes)) == 1:
        return labels
    modes = ["cluster node" if is_node else "standalone" for is_node in as_nodes]
    if len(set(configs)) == 1:
        return modes
    return [f"{label}, {mode}" for label, mode in zip(labels, modes, strict=True)]


def _run_redis(request: Json, configs: list[Config]) -> Json:
    as_nodes = [bool(it.get("cluster")) for it in request.get("configurations", [{}])]
    keyspaces = [
        keyspace_to_run(request["text"], config, [(CLUSTER, "yes")] if is_node else ())
        for config, is_node in zip(configs, as_nodes, strict=True)
    ]
    reached = 0

    def typed() -> Iterator[bytes]:
        nonlocal reached
        for text in request["text"].encode(errors="replace").splitlines():
            reached += 1
            yield text

    exchanges, hidden = list[Json](), 0
    try:
        for line in CommandReader("commands").parse_all(typed()):
            answers = run_line(keyspaces, line)
            # Past the limit, what was asked for by name is still shown.
            draws_slabs = is_malloc_stats(line.arguments)
            is_wanted = draws_slabs or isinstance(answers[0], Explained | CommandError)
            if len(exchanges) >= MAX_REPLIES * (2 if is_wanted else 1):
                hidden += 1
                continue
            replies = list(map(_reply, answers))
            if draws_slabs:
                replies = [it | slabs_of(db) for it, db in zip(replies, keyspaces, strict=True)]
            replies = replies[:1] if replies[0] == replies[-1] else replies
            command = line.spelled(_ECHOED)
            exchanges.append({"line": line.number, "command": command, "replies": replies})
    except InputError as error:
        return {"error": str(error), "line": reached}
    return {
        "exchanges": exchanges,
        "hidden": hidden,
        "labels": _labels(configs, as_nodes),
        "totals": list(map(_total, keyspaces)),
    }


def answer(text: str, leftovers: Leftovers | None = None) -> str:
    """A request has `kind`, `text`, `stdin` and `configurations`, as a link has."""
    request = json.loads(text)
    try:
        configs = list(map(_config, request["configurations"]))
        if request["kind"] == "c":
            result = _run_c(request, configs, Leftovers() if leftovers is None else leftovers)
        else:
            result = _run_redis(request, configs)
    except (InputError, UnknownName, MissingFunction, CommandError, Fault) as error:
        result = {"error": str(error)}
    except MemoryError:
        result = {"error": "this needs more memory than the browser has"}
    return json.dumps(result, separators=(",", ":"))


def warm_up() -> None:
    """Do now what only a first run does, so that the user's first is as quick as the rest."""
    text = '#include <stdio.h>\n#include "sds.h"\nint main(void) { puts(sdsnew("a")); }'
    _run_c({"text": text}, [Config()], Leftovers())
    _run_redis({"text": "SET a b\nEXPLAIN a"}, [Config()])
