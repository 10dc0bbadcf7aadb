"""layout, classes, show and releases, and what all commands share."""

import csv
import io

import pytest

from sdslab.cli import COMMANDS
from sdslab.views.data import Format, write_data
from sdslab.views.terminal import Terminal


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_the_four_axes(sdslab, command):
    text = sdslab(command, "--help").out
    assert all(f"--{axis}" in text for axis in ("target", "allocator", "release", "headers"))


@pytest.mark.parametrize(
    "arguments", [["layout"], ["classes"], ["releases"], ["show", "--len", "5GiB"]], ids=str
)
def test_tables_fit_80_columns_and_csv_has_the_json_rows(sdslab, arguments):
    assert max(map(len, sdslab(*arguments).out.splitlines())) <= 80
    records = sdslab(*arguments, "--format", "json").json["results"]
    rows = list(csv.DictReader(io.StringIO(sdslab(*arguments, "--format", "csv").out)))
    assert [list(row) for row in rows] == [list(record) for record in records] != []


def test_layout_explains_type_32(sdslab):
    limits = sdslab("layout", "--format", "json").json["limits"]
    by_name = {(limit["target"], limit["name"]): limit for limit in limits}
    assert by_name["i386", "sdshdr32"]["reason"].startswith("(size_t)-1")
    assert by_name["i386", "sdshdr64"]["first"] is None
    assert by_name["win64", "sdshdr32"]["max_size"] == 2**64 - 1
    assert "more than the field holds" in by_name["win64", "sdshdr32"]["reason"]


def test_classes_cover_every_request_once(sdslab):
    for allocator in ("jemalloc", "glibc"):
        arguments = ["--allocator", allocator, "--max", "60KiB", "--format", "json"]
        rows = sdslab("classes", *arguments).json["results"]
        assert [row["first_request"] for row in rows[1:]] == [
            row["last_request"] + 1 for row in rows[:-1]
        ]
    assert "320 257..320 63 20% 20,480 64" in sdslab("classes").prose


def test_show_points_at_s_and_keeps_text_as_text(sdslab):
    lines = sdslab("show", "[red]\x1b[2J", "--target", "ppc32").out.splitlines()
    assert lines[3].startswith("s -> 0x1000001  5b 72 65 64 5d 1b 5b 32  [red].[2")
    assert sdslab("show", "--len", "4GiB", "--target", "32").status == 2
    assert "truncates the length to 0" in sdslab("show", "--len", "4GiB", "--target", "win64").err


def test_a_wide_table_loses_no_digits(sdslab, capfd):
    Terminal().table(["a"] * 6, [[10**17] * 6])
    assert capfd.readouterr().out.count("100,000,000,000,000,000") == 6


def test_csv_cells_are_not_formulas(capfd):
    write_data(Format.CSV, "results", [{"key": "=1+1", "change": -8}])
    assert capfd.readouterr().out == "key,change\n'=1+1,-8\n"
