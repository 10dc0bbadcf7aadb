"""Imports point down the table in docs/architecture.md, and only down."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PRESENTATION = {"rich", "typer", "plotly"}
FORBIDDEN = {
    "emu": {"allocator", "sds", "sdslab", *PRESENTATION},
    "allocator": {"sds", "sdslab", *PRESENTATION},
    "sds": {"sdslab", "pathlib", *PRESENTATION},
    "sdslab/views": {"sdslab.cli", "typer"},
    **{
        f"sdslab/{name}": {"sdslab.cli", "sdslab.views", *PRESENTATION}
        for name in ("studies", "keyspace", "runner", "source", "inputs", "lessons")
    },
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", FORBIDDEN)
def test_import_order(package):
    paths = list((ROOT / package).rglob("*.py"))
    wrong = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in paths
        for name in imported(path)
        if any(f"{name}.".startswith(f"{forbidden}.") for forbidden in FORBIDDEN[package])
    ]
    assert paths
    assert wrong == []
