"""layout, classes, show and releases, and what all commands share."""

import csv
import io
import re
import subprocess
import sys

import pytest

from sdslab.cli import COMMANDS
from sdslab.cli.options import ServerSettings
from sdslab.config import AXES
from sdslab.errors import InputError
from sdslab.views.data import Format, write_data
from sdslab.views.terminal import Terminal


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_takes_the_four_axes(sdslab, command):
    text = sdslab(command, "--help").out
    # The doctor looks at real servers, whose headers are always packed.
    lacking = [axis for axis in (*AXES, "page-size") if f"--{axis}" not in text]
    assert lacking == (["headers"] if command == "doctor" else [])


def test_the_page_size_reaches_the_allocator_the_label_and_the_record(sdslab):
    arguments = ["overhead", "--len", "200000", "--allocator", "glibc"]
    (usual,) = sdslab(*arguments, "--format", "json").json["results"]
    (large,) = sdslab(*arguments, "--page-size", "64KiB", "--format", "json").json["results"]
    assert (usual["total"], "page_size" in usual) == (49 * 4096 - 16, False)
    assert (large["total"], large["page_size"]) == (4 * 65536 - 16, 65536)
    assert "64 KiB pages" in sdslab(*arguments, "--page-size", "65536").out


def test_a_loose_name_is_explained_once(sdslab):
    result = sdslab("show", "a", "--release", "7.2.0", "--allocator", "libc", "--target", "32,64")
    assert (result.err.count("redis-7.2.3"), result.err.count("as glibc")) == (1, 1)
    assert sdslab("show", "a", "--release", "7.2", "--allocator", "glibc").err == ""


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("ov", "overhead"),
        ("overhead --key", "--key-column"),
        ("show --target i386,wi", "i386,win64"),
    ],
)
def test_a_shell_can_complete(sdslab, monkeypatch, typed, offered):
    monkeypatch.setenv("_SDSLAB_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"sdslab {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert sdslab().out.split() == [offered]


def test_settings_come_from_the_file_and_then_from_set(tmp_path):
    (tmp_path / "redis.conf").write_text("port 1\nhash-max-listpack-value 10\n")
    settings = ServerSettings(
        config_file=tmp_path / "redis.conf", settings=["Hash-Max-Listpack-Value = 20"]
    )
    assert settings.pairs() == [
        ("hash-max-listpack-value", "10"),
        ("hash-max-listpack-value", "20"),
    ]
    with pytest.raises(InputError, match="NAME=VALUE"):
        ServerSettings(settings=["maxmemory"]).pairs()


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
    Terminal().table(["row", *"abcdef"], [["first", *[10**17] * 6]])
    assert capfd.readouterr().out.count("100,000,000,000,000,000") == 6


def test_labels_go_above_figures_that_leave_them_no_room(sdslab, capfd):
    Terminal().table(["~on", *"abcdef"], [["redis-7.0.15/redis-7.2.3", *[10**8] * 6]])
    lines = capfd.readouterr().out.splitlines()
    assert (lines[2], lines[3].split()) == ("redis-7.0.15/redis-7.2.3", ["100,000,000"] * 6)
    assert max(map(len, lines)) <= 80


def test_csv_cells_are_not_formulas(capfd):
    write_data(Format.CSV, "results", [{"key": "=1+1", "change": -8}])
    assert capfd.readouterr().out == "key,change\n'=1+1,-8\n"


def test_the_help_groups_the_commands_and_cuts_no_line(sdslab):
    text = sdslab("--help").out
    assert "..." not in text.partition("Options")[2]
    assert len([line for line in text.splitlines() if line.startswith("For ")]) == 4
    assert all(f"\n  {command} " in text for command in COMMANDS)


def test_layout_leads_with_the_limits_and_takes_names(sdslab):
    def structs(*arguments):
        return set(
            re.findall(
                r"^(?:struct )?(\w+): .*sizeof", sdslab("layout", *arguments).out, re.MULTILINE
            )
        )

    assert "sdsTypeMaxSize" in sdslab("layout").out.splitlines()[1]
    assert structs() == {"robj", *(f"sdshdr{bits}" for bits in (5, 8, 16, 32, 64))}
    assert structs("sdshdr8", "dictentry") == {"sdshdr8", "dictEntry"}
    rows = sdslab("layout", "--format", "json").json["results"]
    assert {row["struct"] for row in rows} == structs("all") > structs()
    result = sdslab("layout", "sdshdr9")
    assert result.status == 2
    assert "sdshdr16" in result.err


@pytest.mark.parametrize(
    "arguments",
    [["overhead"], ["rdb", "--sample", "--no-advice"], ["classes"], ["estimate", "SET k{n} x"]],
    ids=" ".join,
)
def test_tables_fit_a_narrow_terminal_and_lose_no_figure(sdslab, monkeypatch, arguments):
    roomy = sdslab(*arguments).out
    monkeypatch.setenv("COLUMNS", "40")
    narrow = sdslab(*arguments).out
    assert max(map(len, narrow.splitlines())) <= 40
    assert "all" not in narrow.splitlines()
    assert set(re.findall(r" [\d,.]+\d", roomy)) <= set(
        re.findall(r" [\d,.]+\d", narrow.replace("\n", " "))
    )


@pytest.mark.parametrize("line", ["rdb --sample --no-advice", "overhead --len 44", "--help"])
def test_a_short_run_imports_no_report_server_or_interpreter(line):
    script = (
        "import atexit, sys; from sdslab.cli import main;"
        " atexit.register(lambda: print(*sys.modules)); main()"
    )
    run = subprocess.check_output([sys.executable, "-c", script, *line.split()], text=True)
    imported = set(run.splitlines()[-1].split())
    assert "sdslab.cli" in imported
    heavy = {"plotly", "redis", "pycparser", "sdslab.views.report", "sdslab.studies.doctor"}
    assert not imported & heavy


def test_measuring_strings_imports_no_server():
    script = "import sys, sdslab.cli.overhead.strings; sys.exit('sdslab.keyspace' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
