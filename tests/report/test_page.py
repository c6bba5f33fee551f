"""The page in a real browser."""

import io
import shutil

import pytest

from onemachine import Calendar, Changeovers, Job, read, solve, write
from report.dated import dated

pytestmark = pytest.mark.browser

SCRIPT, IMAGE, FAMILY = "</script><script>alert(1)</script>", '"><img src=x onerror=alert(1)>', "<!--<script><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert chromium, "Chromium is not on PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser, tmp_path):
    """Open a result's page. It must load nothing else, log nothing and open no dialog."""
    path, events, pages = tmp_path / "plan.html", [], []

    def opened(result, **settings):
        write(result, path)
        pages.append(page := browser.new_page(offline=True, **settings))
        for kind in ("request", "console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(getattr(event, "url", event)))
        page.goto(path.as_uri())
        return page

    yield opened
    pages[0].close()
    assert events == [path.as_uri()]


@pytest.fixture(scope="module")
def line():
    """The second job is late, pauses at 14:00 and ends on Tuesday. The last runs on the 20th day."""
    jobs = [Job(SCRIPT, 4, family=FAMILY), Job(IMAGE, 12, due=20, family="Blue")]
    jobs += [Job(f"Träger {day}", 2, release=24 * day, family="Blue") for day in range(1, 20)]
    return dated(jobs, changeovers=Changeovers(default=0.5), calendar=Calendar([(6, 14), (14.5, 22)], 24))


def rows(day):
    return [row.split("\t") for row in day.locator("tbody tr:visible").all_inner_texts()]


@pytest.mark.parametrize("scripts", [True, False])
def test_figures_lanes_and_lists_show_markup_as_text(opened, line, scripts):
    page = opened(line, java_script_enabled=scripts)
    assert page.locator(".figure strong").all_inner_texts() == ["1 of 21 jobs", "30 min", "18%", "Sat 3 Apr 08:00"]
    assert page.locator(".bar span").all_text_contents()[:4] == [SCRIPT, f"{IMAGE} »", f"» {IMAGE} »", f"» {IMAGE}"]
    assert page.locator("#legend li").first.inner_text() == FAMILY
    assert (page.locator("b, img").count(), page.locator("script:not([type$=json])").count()) == (0, 1)
    assert page.locator(".bar.late").count() == 3
    assert rows(page.locator(".day").first) == [
        ["06:00", "10:00", SCRIPT, FAMILY, "4 h", "", "", ""],
        ["10:00", "10:30", f"Change over from {FAMILY} to Blue (30 min)", ""],
        ["10:30", "22:00", IMAGE, "Blue", "12 h", "Mon 15 Mar 20:00", "11 h", "pauses 14:00 to 14:30; to be continued"],
    ]
    assert page.locator("#tools").is_visible() == scripts


def test_hover_gives_the_details(opened, line):
    page = opened(line)
    page.locator(".bar.late").first.hover()
    details = page.locator("#tip").inner_text().splitlines()
    assert details[:5] == [IMAGE, "start", "Mon 15 Mar 10:30", "end", "Tue 16 Mar 07:00"]
    assert (details[-2:], page.locator(".bar.lit").count()) == (["late by", "11 h"], 3)
    page.locator(".track .changeover").hover()
    assert page.locator("#tip strong").inner_text() == f"Change over from {FAMILY} to Blue"
    page.locator("h1").hover()
    assert page.locator("#tip").is_hidden()


def test_search_brings_a_job_into_sight_and_zoom_keeps_it_there(opened, line):
    page = opened(line)
    page.fill("#search", "TRAGER 19")
    assert page.locator("#found").inner_text() == "1 of 1: Träger 19 starts Sat 3 Apr 06:00"
    assert page.locator(".day:visible h2").all_inner_texts() == ["Saturday 3 April 2027"]
    bar, view = page.locator(".bar:not(.dimmed)"), page.locator("#view").bounding_box()
    width = bar.bounding_box()["width"]
    page.click("#zoom-in", click_count=2)
    box = bar.bounding_box()
    assert 4 <= box["width"] / width < 4.5
    assert (view["x"] < box["x"] < view["x"] + view["width"], 0 < box["y"] - view["y"] < view["height"]) == (True, True)
    page.click("#zoom-fit")
    assert bar.bounding_box()["width"] == width

    page.fill("#search", "blue")
    page.press("#search", "Enter")
    assert page.locator("#found").inner_text().startswith("2 of 20: Träger 1 ")
    page.check("#late-only")
    assert page.locator("#found").inner_text().startswith(f"1 of 1: {IMAGE}")
    page.fill("#search", "(.*")
    assert page.locator("#found").inner_text() == "No job matches"


def test_one_day_prints_alone_and_a_filter_is_declared_on_paper(opened, line):
    page = opened(line, viewport={"width": 700, "height": 1000})  # A4 within its margins
    page.evaluate("window.print = () => {}")
    page.check("#late-only")
    page.locator(".day button").nth(1).click()
    page.emulate_media(media="print")
    assert page.locator("h2:visible").all_inner_texts() == ["Tuesday 16 March 2027"]
    assert page.locator("#filtered:visible").inner_text() == "Only late jobs are listed."
    assert page.locator("#chart").is_hidden()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("#chart").is_visible()
    assert page.evaluate("document.documentElement.scrollWidth") <= 700


def test_the_users_own_columns_are_listed_and_searched(opened):
    page = opened(solve(read(io.StringIO("job,p,r,Customer\nA,1:00,2027-03-15,<i>Tarn\nB,2:00,2027-03-15,Merrow"))))
    page.fill("#search", "<i>")
    assert rows(page) == [["00:00", "01:00", "A", "1 h", "<i>Tarn", ""]]


def test_a_plan_without_dates_has_one_list_and_fits_a_phone(opened, awkward):
    page = opened(awkward, viewport={"width": 380, "height": 700})
    names = [awkward.instance.names[job] for job in awkward.order]
    assert page.locator("tbody td:first-child").all_inner_texts() == names
    assert set(page.locator("svg text").all_text_contents()) >= set(names)
    assert page.locator("tr.late td:first-child").all_inner_texts() == ["Träger"]
    assert (page.locator("b").count(), page.locator("script:not([type$=json])").count()) == (0, 1)
    assert "optimal" in page.locator("dl").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
