"""Imports point down the tables in docs/architecture.md, form no cycle, and folders stay small."""

from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("sdslab", "sds", "allocator", "emu")
MOST_FILES = 20

# Top first. Each part may import only those behind it, and those joined by | not each other.
LAYERS = {
    "": "sdslab sds allocator emu",
    "sdslab.": "cli playground views studies runner source keyspace inputs lessons",
    "sdslab.keyspace.": "forecast server commands fragmentation usage database subexpires"
    " storage values structures releases",
    "sdslab.studies.": "live doctor rdb|estimate|entries pricing",
    "sdslab.studies.check.": "verdict sweep|zmalloc findings scripts harness model",
    "emu.c.": "program sema|generate|libc syntax|runtime constants tree arithmetic|headers errors",
    "emu.c.sema.": "translation expressions statements declarations declarators|initialisers"
    " operators context",
    "sdslab.views.": "terminal|report|stepper diagnosis data text",
}
PRESENTATION = ("rich", "typer", "plotly")
FORBIDDEN = {
    "emu": PRESENTATION,
    **{f"emu.c.{name}": ("emu.c.syntax",) for name in ("generate", "libc")},
    "emu.c.sema": ("emu.c.runtime",),
    "emu.c.runtime": ("emu.c.tree", "emu.c.constants"),
    "emu.c.syntax": ("emu.c.tree", "emu.c.symbols", "emu.types"),
    "allocator": PRESENTATION,
    "sds": ("pathlib", *PRESENTATION),
    "sdslab.keyspace.structures": ("sdslab.keyspace.settings",),
    "sdslab.views": ("typer",),
    **{
        f"sdslab.{name}": PRESENTATION
        for name in ("playground", "studies", "keyspace", "runner", "source", "inputs", "lessons")
    },
    # The playground runs these where there is no Rich.
    **{f"sdslab.views.{name}": PRESENTATION for name in ("text", "data", "stepper", "diagnosis")},
}


def imports_of(*packages, for_typing):
    """(importer, imported) pairs, with those inside functions."""
    graph = grimp.build_graph(
        *packages,
        include_external_packages=True,
        exclude_type_checking_imports=not for_typing,
        cache_dir=None,
    )
    return [
        (module, imported)
        for module in sorted(graph.modules)
        for imported in sorted(graph.find_modules_directly_imported_by(module))
    ]


def cycle_in(imports):
    needs = defaultdict(list)
    for importer, imported in imports:
        needs[imported].append(importer)
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def between_siblings(imports):
    """Each import as one between the two files or folders at which its paths part."""
    for pair in imports:
        paths = [[*module.split("."), "__init__"] for module in pair]
        depth = next(n for n, (a, b) in enumerate(zip(*paths, strict=False), 1) if a != b)
        yield tuple(".".join(path[:depth]) for path in paths)


def is_in(module, package):
    return f"{module}.".startswith(f"{package}.")


def upward(imports, prefix, layers):
    ranks = {
        prefix + name: rank
        for rank, layer in enumerate(layers.split())
        for name in layer.split("|")
    }
    parts = {
        module: part for pair in imports for module in pair for part in ranks if is_in(module, part)
    }
    assert set(parts.values()) == set(ranks), "a layer is listed that does not exist"
    return [
        (a, b)
        for a, b in imports
        if a in parts and b in parts and parts[a] != parts[b] and ranks[parts[a]] >= ranks[parts[b]]
    ]


def crowded(package):
    paths = (path for path in package.rglob("*") if path.suffix in (".py", ".js", ".css"))
    counts = Counter(path.parent for path in paths if path.name != "__init__.py")
    return {folder: count for folder, count in counts.items() if count > MOST_FILES}


@pytest.fixture(scope="module")
def imports():
    return imports_of(*PACKAGES, for_typing=True)


@pytest.fixture(scope="module")
def runtime_imports():
    return imports_of(*PACKAGES, for_typing=False)


def test_no_cycle_between_files(runtime_imports):
    assert cycle_in(runtime_imports) is None


def test_no_cycle_between_folders(runtime_imports):
    assert cycle_in(between_siblings(runtime_imports)) is None


@pytest.mark.parametrize("prefix", LAYERS)
def test_imports_point_down(imports, prefix):
    assert upward(imports, prefix, LAYERS[prefix]) == []


@pytest.mark.parametrize("package", FORBIDDEN)
def test_what_a_package_must_not_import(imports, package):
    own = [(a, b) for a, b in imports if is_in(a, package)]
    assert own
    assert [(a, b) for a, b in own if any(is_in(b, it) for it in FORBIDDEN[package])] == []


def test_the_machine_knows_nothing_of_the_interpreter(imports):
    importers = {a for a, b in imports if is_in(a, "emu") and is_in(b, "emu.c")}
    assert importers
    assert [each for each in importers if not is_in(each, "emu.c")] == []


@pytest.mark.parametrize("package", [*PACKAGES, "benchmarks", "tests"])
def test_no_folder_is_crowded(package):
    assert crowded(ROOT / package) == {}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Write a package from {module: its text}, and return the imports that it makes at run time."""

    def write(modules):
        for name, text in modules.items():
            path = tmp_path / "toy" / f"{name.replace('.', '/')}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_name("__init__.py").touch()
            path.write_text(text)
        (tmp_path / "toy/__init__.py").touch()
        monkeypatch.syspath_prepend(tmp_path)
        return imports_of("toy", for_typing=False)

    return write


@pytest.mark.parametrize(
    ("back", "is_cycle"),
    [
        ("from toy import a", True),
        ("from .a import name", True),
        ("def late():\n    import toy.a", True),
        ("from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    import toy.a", False),
    ],
)
def test_a_cycle_between_files_is_found(toy, back, is_cycle):
    assert bool(cycle_in(toy({"a": "import toy.b", "b": back}))) == is_cycle


def test_a_cycle_through_a_folders_own_module_is_found(toy):
    assert cycle_in(toy({"a.__init__": "import toy.a.x", "a.x": "from toy.a import name"}))


def test_a_cycle_between_folders_is_found_though_their_files_have_none(toy):
    found = toy({"a.x": "import toy.b.x", "b.x": "", "b.y": "import toy.a.y", "a.y": ""})
    assert cycle_in(found) is None
    assert set(cycle_in(between_siblings(found))) == {"toy.a", "toy.b"}


def test_an_import_up_or_across_the_layers_is_found(toy):
    found = toy({"a": "import toy.b.x", "b.x": ""})
    assert upward(found, "toy.", "a b") == []
    assert upward(found, "toy.", "b a") == upward(found, "toy.", "a|b") == [("toy.a", "toy.b.x")]


def test_a_crowded_folder_is_found(toy, tmp_path):
    toy({f"a.x{number}": "" for number in range(MOST_FILES + 1)})
    assert crowded(tmp_path) == {tmp_path / "toy/a": MOST_FILES + 1}
