"""Releases' rules and functions as records."""

from enum import Enum

from attrs import fields

from sds import Release
from sdslab.keyspace.releases import SERVERS, KeyStorage, ServerRules, Tables
from sdslab.views.data import Record

Rules = Release | ServerRules

# Released JSON has these names for rules and values that the source has since renamed.
_JSON_NAMES: dict[object, str] = {
    "key_storage": "key_home",
    "no_value_entries": "bare_entries",
    KeyStorage.SEPARATE: "own_string",
    KeyStorage.EMBEDDED: "entry",
    KeyStorage.KVOBJ: "object",
    Tables.NO_VALUE_SETS: "bare_sets",
    Tables.NO_VALUE: "bare",
}


def rule_meanings(kind: type[Rules]) -> dict[str, str]:
    return {rule.name: rule.metadata["meaning"] for rule in fields(kind) if rule.metadata}


def meanings_record(kind: type[Rules]) -> Record:
    return {_JSON_NAMES.get(rule, rule): text for rule, text in rule_meanings(kind).items()}


def _values(row: Rules) -> dict[str, object]:
    values = {_JSON_NAMES.get(rule, rule): getattr(row, rule) for rule in rule_meanings(type(row))}
    return {
        rule: _JSON_NAMES.get(it, it.name.lower()) if isinstance(it, Enum) else it
        for rule, it in values.items()
    }


def release_record(release: Release) -> Record:
    """`server` is None for a release whose objects are not modelled."""
    server = _values(SERVERS[release.name]) if release.name in SERVERS else None
    functions = sorted(release.functions)
    return {"release": release.name, **_values(release), "functions": functions, "server": server}
