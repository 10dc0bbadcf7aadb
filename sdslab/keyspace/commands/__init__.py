"""A file for each type: arguments, replies and errors. Here a command finds its function."""

import sys

from sdslab.keyspace.commands import (
    algebra,
    bits,
    cluster,
    connection,
    copying,
    expiry,
    field_expiry,
    geo,
    hashes,
    hyperloglogs,
    keys,
    lists,
    sets,
    sizes,
    streams,
    strings,
    zsets,
)
from sdslab.keyspace.commands.availability import require_available, spelled
from sdslab.keyspace.commands.base import Call, Client, Command, Reply, bad_subcommand
from sdslab.keyspace.commands.unmodelled import written_keys
from sdslab.keyspace.errors import (
    CommandError,
    NotModelled,
    UnknownKey,
    as_text,
    as_word,
    wrong_arity,
)

__all__ = ["COMMANDS", "dispatch", "spelled"]


def _exec(client: Client) -> Reply:
    queue = connection.end_transaction(client, "EXEC")
    if client.is_cluster and not client.loading:
        cluster.require_one_slot(key for each in queue for key in cluster.keys_of(*each))
    if client.is_doomed:
        raise CommandError("EXECABORT Transaction discarded because of previous errors.")
    replies: list[Reply | CommandError] = []
    with client.holding_arguments():
        for call in queue:
            try:
                replies.append(_run(client, *call))
            except CommandError as error:
                replies.append(error)
    return replies


_MODULES = (
    strings,
    bits,
    hyperloglogs,
    geo,
    streams,
    algebra,
    copying,
    field_expiry,
    lists,
    hashes,
    sets,
    zsets,
    keys,
    expiry,
    sizes,
    connection,
    cluster,
)
COMMANDS = {name: command for module in _MODULES for name, command in module.COMMANDS.items()}
OF_A_MODULE = (
    "belongs to a module, and modules are not modelled. sdslab doctor can measure a module's keys"
    " on a running server"
)
COMMANDS["exec"] = Command(_exec, 0, 0)

_WITH_SUBCOMMANDS = {name.partition("|")[0] for name in COMMANDS if "|" in name}
# By its name in either case: a command without subcommands, and how many words it may have.
_PLAIN = {
    case(name).encode(): (
        name,
        it,
        range(it.fewest + 1, sys.maxsize if it.most is None else it.most + 2),
    )
    for name, it in COMMANDS.items()
    if "|" not in name and name not in _WITH_SUBCOMMANDS
    for case in (str.lower, str.upper)
}
_NEVER_QUEUED = ("multi", "exec", "discard", "watch")


def _subcommand_arity(client: Client, words: list[bytes]) -> CommandError | None:
    """The error of a command that checks its own subcommands: DEBUG, and before 7.0 all."""
    container, is_old = as_word(words[0]), not client.rules.subcommands
    if container in _WITH_SUBCOMMANDS and words[1:] and (is_old or container == "debug"):
        return bad_subcommand(client, container.upper(), as_text(words[1]))
    return None


def _resolve(client: Client, words: list[bytes]) -> Call:
    # Most commands are known by their first word, and are the same in every release.
    if (plain := _PLAIN.get(words[0])) and plain[0] not in client.rules.restricted:
        name, known, word_counts = plain
        if len(words) in word_counts:
            return name, known, words[1:]
    name = as_word(words[0])
    arguments, lacks = words[1:], client.rules.lacks
    command = COMMANDS.get(name) if "|" not in name else None
    if name in _WITH_SUBCOMMANDS:
        if not arguments:
            raise wrong_arity(name)
        name += "|" + as_word(arguments.pop(0))
        command = COMMANDS.get(name)
    if command is None or name in lacks:
        return name, command, arguments
    most = (
        command.fewest
        if name in client.rules.restricted and f"{name} more" in lacks
        else command.most
    )
    if len(arguments) < command.fewest or (most is not None and len(arguments) > most):
        raise _subcommand_arity(client, words) or wrong_arity(name)
    return name, command, arguments


def dispatch(client: Client, words: list[bytes]) -> Reply:
    try:
        call = name, command, arguments = _resolve(client, words)
        if client.is_cluster and not client.loading:
            cluster.require_one_slot(cluster.keys_of(name, command, arguments))
    except CommandError:
        client.is_doomed = True
        raise
    if client.queue is not None and name not in _NEVER_QUEUED:
        client.queue.append(call)
        return "QUEUED"
    return _run(client, name, command, arguments)


def _run(client: Client, name: str, command: Command | None, arguments: list[bytes]) -> Reply:
    """A write that cannot be followed makes its keys unknown, rather than leave them plausible."""
    try:
        if command is None:
            # Modules name their commands with a dot.
            hint = f"it {OF_A_MODULE}" if "." in name else ""
            raise NotModelled(f"the command '{spelled(name)}'", hint)
        if name in client.rules.restricted:
            require_available(client.rules, name, arguments)
        if client.rules.integers_keep_block:
            client.strings.arguments_are_raw = client.loading or client.is_inline
        return command.run(client, *arguments)
    except NotModelled as refusal:
        written = arguments[command.writes] if command else written_keys(name, arguments)
        refusal.changes_data |= bool(written)
        reason = f"{spelled(name)} would have written it, and " + (
            "depends on an unknown key"
            if isinstance(refusal, UnknownKey)
            else f"{refusal.what if command else 'that command'} is not modelled"
        )
        for key in written:
            client.db.forget(key, reason)
        raise
