"""The two pages, in a real Chromium."""

from pathlib import Path

import pytest

PROGRAM = """\
sds s = sdsnewlen("</script><b>x", 13), old = s;
s[0] = '!';
printf("%s é\\n", s);
s = sdsgrowzero(s, 253000);
old[0] = 1;
"""


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_stepping_forward_and_back(sdslab, visit):
    assert sdslab("run", "-", "--html", "a.html", stdin=PROGRAM).status == 1
    page = visit("a.html")
    press(page, "ArrowRight", "ArrowRight", "ArrowRight")
    assert page.inner_text(".current").startswith("printf")
    assert page.locator(".memory .changed").all_inner_texts() == ["21\n!"]
    labels = ["flags", "content (13)", "terminator", "stranded"]
    assert page.locator(".memory .label").all_inner_texts() == labels
    assert page.locator(".arrows path").count() == 2
    page.click("#next")
    assert page.inner_text(".output") == "!/script><b>x é\n"
    press(page, "ArrowLeft")
    assert page.inner_text(".output") == ""
    press(page, "End")
    assert "use after free" in page.inner_text(".ending")
    assert page.locator(".arrows .dangling").count() == page.locator(".memory .freed").count() == 1
    assert page.locator(".fold").count() >= 2
    assert page.locator(".memory .cell").count() < 120
    press(page, "Home")
    assert page.inner_text("#position").startswith("step 1 of")


def test_an_arrow_ends_on_the_byte_that_its_pointer_names(sdslab, visit):
    sdslab("run", "-", "--html", "a.html", stdin='sds s = sdsnew("abc");')
    page = visit("a.html")
    press(page, "End")
    tip, cell = (
        page.locator(".arrows polygon").bounding_box(),
        page.locator(".memory .content .cell").first.bounding_box(),
    )
    assert cell["x"] < tip["x"] + tip["width"] / 2 < cell["x"] + cell["width"]
    assert abs(tip["y"] + tip["height"] - cell["y"]) < 3


def test_two_targets_side_by_side(sdslab, visit):
    sdslab("lesson", "byte-order", "--html", "a.html")
    page = visit("a.html")
    press(page, "ArrowRight")
    lengths = [
        pane.locator(".header .cells").first.inner_text().split()
        for pane in page.locator(".pane").all()
    ]
    assert lengths == [["02", "01"], ["01", "02"]]
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280


def test_stepping_into_and_over_a_users_library(sdslab, visit):
    code, toy = 'sds s = sdsnewlen("a", 1);\nsdsfree(s);\n', Path(__file__).parent / "toy"
    sdslab("run", "-", "--source", toy, "--html", "a.html", stdin=code)
    page = visit("a.html")
    press(page, "ArrowRight")
    assert "with_room(length)" in page.inner_text(".current")
    press(page, "Home", "ArrowDown")
    assert page.inner_text(".current") == "sdsfree(s);"
    assert page.locator(".memory .label").all_inner_texts()[:2] == ["room", "used"]


@pytest.mark.parametrize(
    "columns", [["--column", "v"], ["--key-column", "k"]], ids=["strings", "entries"]
)
def test_the_report_draws_three_charts_with_tooltips(sdslab, visit, columns):
    Path("<i>.csv").write_text(
        "k,v\n" + "".join(f"k{n},{'x' * 45}\n" for n in range(7)) + "z," + "y" * 300
    )
    sdslab("overhead", "<i>.csv", *columns, "--target", "64,32", "--html", "a.html")
    page = visit("a.html")
    page.wait_for_function("document.querySelectorAll('.chart svg').length == 3")
    assert page.inner_text("h1").endswith("<i>.csv")
    assert page.locator("#overhead .mark-line.role-mark").count() == 2
    assert "sdshdr16" in page.text_content("#overhead")
    page.locator("#classes .mark-rect path").first.hover()
    tooltip = page.locator("#vg-tooltip-element.visible")
    tooltip.wait_for()
    assert tooltip.locator(".value").all_inner_texts() == ["56", "7", "392"]


def test_a_page_never_replaces_its_input(sdslab):
    Path("a.c").write_text(PROGRAM)
    assert sdslab("run", "a.c", "--html", "a.c").status == 2
    assert Path("a.c").read_text() == PROGRAM
