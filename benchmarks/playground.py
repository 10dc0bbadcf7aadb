"""From Run to a lesson's picture in Chromium, beside the same request run natively."""

import json
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from threading import Thread

from benchmarks.row import Row
from sdslab.cli.options.axes import Axes
from sdslab.config import Config
from sdslab.lessons import in_teaching_order
from sdslab.playground import engine
from sdslab.playground.lesson_list import Offer
from sdslab.playground.server import LOOPBACK, site_server
from sdslab.playground.site import build_site
from sdslab.views.terminal import message

_RUNTIME = Path(os.environ.get("SDSLAB_RUNTIME", Path(__file__).parents[1] / "build/runtime"))
_READY = "[data-python=ready] .cm-editor"
# From the click to the frame after the picture is in the page. Each lesson's first run counts.
_TIME_A_RUN = """async (name) => {
  playground.open(playground.lessonList.find(`lesson:${name}`));
  const frame = () => new Promise(requestAnimationFrame), start = performance.now();
  byId("run").click();
  while (!byId("stop").disabled) await frame();
  await frame();
  if (!document.querySelector(".cell, .slabs")) throw new Error(`${name} has no picture`);
  return (performance.now() - start) / 1000;
}"""


def _native_seconds(offer: Offer) -> float:
    start = time.perf_counter()
    engine.answer(json.dumps(offer.record()))
    return time.perf_counter() - start


def _browser_seconds(offers: list[Offer], chromium: str) -> tuple[float, list[float]]:
    """The time to load, and each lesson's."""
    from playwright.sync_api import sync_playwright

    site = build_site([Config()], offers, _RUNTIME)
    with site_server(site, port=0) as server, sync_playwright() as playwright:
        Thread(target=server.serve_forever, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        start = time.perf_counter()
        page.goto(f"http://{LOOPBACK}:{server.server_port}/")
        page.wait_for_selector(_READY, timeout=120_000)
        loading = time.perf_counter() - start
        runs = [page.evaluate(_TIME_A_RUN, offer.lesson.name) for offer in offers]
        server.shutdown()
    return loading, runs


def rows(folder: Path) -> Iterator[Row]:
    chromium = shutil.which("chromium")
    if not chromium or not _RUNTIME.is_dir():
        message(f"playground: left out, since it needs chromium and the npm packages in {_RUNTIME}")
        return
    offers = [
        Offer(lesson, "", Axes().with_defaults_from(lesson.text).configurations(quiet=True))
        for lesson in in_teaching_order()
    ]
    loading, in_browser = _browser_seconds(offers, chromium)
    engine.warm_up()
    native = list(map(_native_seconds, offers))
    slowest = in_browser.index(max(in_browser))
    name = offers[slowest].lesson.name
    yield Row(f"playground: Run to picture, slowest lesson ({name}), s", in_browser[slowest], 1)
    yield Row("playground: the same lesson natively, s", native[slowest])
    yield Row("playground: Run to picture, median lesson, s", median(in_browser))
    yield Row("playground: the median lesson natively, s", median(native))
    yield Row("playground: all lessons, browser / native", sum(in_browser) / sum(native))
    yield Row("playground: loading from loopback, s", loading)
