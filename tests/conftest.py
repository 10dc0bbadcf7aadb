import importlib.util
import io
import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from sdslab.cli import main
from tests.oracles import program, require

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def prose(self):
        """The output with its line breaks and padding undone."""
        return " ".join(self.out.split())


@pytest.fixture
def sdslab(capfd, monkeypatch, tmp_path):
    """Run the command in an empty folder, 80 columns wide."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments, stdin=b""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"))
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return Result(stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture(scope="module")
def browser():
    require(importlib.util.find_spec("playwright"), "the playwright package")
    path = program("chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a file. The test fails if the page has an error or asks for anything else."""
    page, problems = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True), []
    page.on("pageerror", problems.append)
    page.on("request", lambda r: r.is_navigation_request() or problems.append(r.url))

    def open_file(name):
        page.goto(Path(name).resolve().as_uri())
        return page

    yield open_file
    page.close()
    assert problems == []
