"""The page in headless Chromium."""

import json
import shutil
from contextlib import contextmanager

import pytest

from mecplan.report.page import render
from tests.report.records import first_release, joint, knockouts, screen, wide

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
#: Cells whose text leaves the cell or the window, and whether the page scrolls sideways.
CUT_OFF = """() => [...document.querySelectorAll("td, tbody th")].filter((cell) => {
  if (!cell.textContent.trim()) return false;
  const range = document.createRange();
  range.selectNodeContents(cell);
  const [text, box] = [range.getBoundingClientRect(), cell.getBoundingClientRect()];
  return !text.width || text.left < 0 || text.right > Math.min(box.right + 1, innerWidth);
}).map((cell) => cell.textContent).concat(
  document.documentElement.scrollWidth > innerWidth ? ["the page itself"] : []
)"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs the package playwright")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs chromium on the PATH")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open a record's page. Afterwards the console must be clean, and the page the only request."""

    @contextmanager
    def visit(record, width=1280, **options):
        file = tmp_path / "report.html"
        file.write_text(render(record), encoding="utf-8")
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        complaints, requests = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        yield page
        page.close()
        assert complaints == []
        assert requests == [file.as_uri()]

    return visit


def listed(page):
    return page.locator("#ranking .variable").all_text_contents()


def odds(page, where):
    return sorted(page.locator(f"{where} .odds:visible").all_text_contents())


def test_the_controls(opened):
    with opened(screen()) as page:
        assert listed(page)[:3] == ["KIN", "REP", "TF1"]
        page.click("#more")
        assert len(listed(page)) == 62
        for order, first in {"correlation": "marker", "lowering": "REP", "raising": "KIN"}.items():
            page.select_option("#sort", order)
            assert listed(page)[0] == first
        page.fill("#search", "G74, rep")
        assert listed(page) == ["g74", "REP"]
        assert "-0.800 ± 0.016" in page.inner_text("#ranking tbody")

        page.click("#ranking button:text-is('REP')")
        assert "Chance of any effect: 99%" in page.inner_text("#picked")
        assert odds(page, "#picked") == ["97%"]
        page.fill("#threshold", "4")
        assert odds(page, "#picked") == ["4%", "97%"]
        page.fill("#threshold", "56")
        assert odds(page, "#overview") == ["97%", ">99%", ">99%"]
        assert page.locator("#overview .arrow:not(.faded)").count() == 3

        page.fill("#pick", "G70")  # not in the picture
        page.locator("#picked [role=button]").press("Enter")
        assert page.inner_text("#picked h3").startswith("g71")
        page.fill("#threshold", "20")
        assert odds(page, "#picked").count("20%") == 6
        page.click("#picked .more")
        assert odds(page, "#picked").count("20%") == 8
        page.click("#overview .outcome")
        assert "This is the outcome" in page.inner_text("#picked")
        page.fill("#search", "nonesuch")
        assert (listed(page), page.inner_text("#count")) == ([], "No variable matches.")


@pytest.mark.parametrize("make", [first_release, joint, screen, knockouts, wide])
def test_nothing_is_cut_off_on_a_phone(opened, make):
    with opened(make(), width=390) as page:
        assert page.locator("td").count() > 50
        assert page.evaluate(CUT_OFF) == []
        advice = page.locator(".glance a[href='#next']").bounding_box()
        assert advice["y"] + advice["height"] < 800


def test_a_picture_that_runs_off_the_screen_says_so(opened):
    def sizes(page):
        return page.locator("figure.wide").evaluate_all("""(figures) => figures.map((figure) => {
          const [hint, canvas] = [".hint", ".canvas"].map((part) => figure.querySelector(part));
          return [hint.offsetHeight > 0, canvas.scrollWidth > canvas.clientWidth];
        })""")

    with opened(knockouts()) as page:
        assert sizes(page) == [[False, False]] * 2
        page.set_viewport_size({"width": 320, "height": 800})
        assert sizes(page) == [[True, True]] * 2


def test_without_scripts_it_reads_and_offers_no_dead_control(opened):
    with opened(screen(), java_script_enabled=False) as page:
        assert listed(page)[:3] == ["KIN", "REP", "TF1"]
        assert odds(page, "#overview") == ["30%", "44%", "55%", "97%", ">99%", ">99%"]
        assert page.locator("input:visible, select:visible, button:visible").count() == 0


def test_names_cannot_break_out_of_scripts(opened):
    name = '</script><!--<script><img src=x onerror="console.log(1)">\'&amp;'
    record = json.loads(json.dumps(screen()).replace("REP", json.dumps(name)[1:-1]))
    with opened(record) as page:
        assert listed(page)[1] == name
        page.locator("#ranking .variable").nth(1).click()
        assert page.text_content("#picked h3") == f"{name}supported"
        assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
