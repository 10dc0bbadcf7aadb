"""What a program written against sdslab can rely on, as a flat map of facts.

For a release, record it with: python -m tests.surface > tests/released/VERSION.json
"""

import importlib
import inspect
import io
import json
import pkgutil
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from sdslab import cli

PACKAGES = ("emu", "allocator", "sds", "sdslab")
FILES = {
    "u.csv": f"key,v\nuser:1,Ada\nuser:22,12345\nuser:333,{'x' * 253}\n",
    "l.redis": "SET a 1\nAPPEND a bc\n300 RPUSH q job\nMEMORY USAGE q\n",
}
RELEASE_ALIASES = "valkey 8 8.0 v8 valkey8 valkey-8 6 5 7.0 7.4 3.0 redis-6"
SAMPLED = [
    "overhead --len 0,44,253,65531 --target 32",
    "overhead u.csv --column v",
    "overhead u.csv --column v --key-column key --target 64,32",
    "overhead --len 1000 --append 100",
    "redis l.redis --target 32",
    "classes",
    "layout",
    "diff 7.2 valkey",
    "check --release 7.2 --target 32",
    *(f"overhead --len 253 --release {alias}" for alias in RELEASE_ALIASES.split()),
    *(f"overhead --len 253 --target {alias}" for alias in ("amd64", "arm64", "win64", "wasm32")),
]
# Prose, addresses and the range of advice are free to change.
UNPROMISED = {"remarks", "advice", "message", "coverage", "reproducer", "address"}


def parameter_facts(name, function):
    with suppress(TypeError, ValueError):
        for place, parameter in enumerate(inspect.signature(function).parameters.values()):
            fact = f"{name}({parameter.name})"
            yield fact, True
            if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
                yield f"{fact} place", place
            if parameter.default is not parameter.empty:
                yield f"{fact} is optional", True


def export_facts(name, exported):
    yield name, True
    if callable(exported):
        yield from parameter_facts(name, exported)
    if not inspect.isclass(exported):
        return
    if issubclass(exported, tuple):
        yield f"{name} unpacks to", len(getattr(exported, "_fields", ()))
    for member in set(dir(exported)).difference(dir(tuple), dir(Exception), dir(int)):
        if not member.startswith("_"):
            yield f"{name}.{member}", True
            if inspect.isfunction(method := getattr(exported, member, None)):
                yield from parameter_facts(f"{name}.{member}", method)


def api_facts():
    for package in PACKAGES:
        inside = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
        for name in [package, *(it.name for it in inside if not it.name.endswith("__main__"))]:
            module = importlib.import_module(name)
            for export in getattr(module, "__all__", ()):
                yield from export_facts(f"{name}.{export}", getattr(module, export))


def output_of(*arguments):
    out = io.StringIO()
    with redirect_stdout(out), redirect_stderr(io.StringIO()), suppress(SystemExit):
        cli.main(arguments)
    return out.getvalue()


def json_facts(path, value):
    # What check finds may grow, so only the fields of a finding are promised.
    fields_only = path.startswith("check")
    if isinstance(value, dict):
        for key in value.keys() - UNPROMISED:
            yield from json_facts(f"{path}.{key}", value[key])
    elif isinstance(value, list):
        for index, item in enumerate(value[: 1 if fields_only else 6]):
            yield from json_facts(f"{path}[{index}]", item)
    else:
        yield path, fields_only or value


def command_facts():
    for command in cli.COMMANDS:
        for word in output_of(command, "--help").replace(",", " ").split():
            if word.startswith("--") and word[2:].replace("-", "").isalpha():
                yield f"sdslab {command} {word}", True
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text)
        for line in SAMPLED:
            yield from json_facts(line, json.loads(output_of(*line.split(), "--format", "json")))


def surface():
    return dict([*api_facts(), *command_facts()])


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0, sort_keys=True))
