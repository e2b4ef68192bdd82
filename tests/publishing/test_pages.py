"""The built book, in a browser."""

import re
import shutil

import nbformat
import pytest
from playwright.sync_api import sync_playwright

from analysis.locations import ROOT

HTML = ROOT / "_build" / "html"
PAGES = re.findall(r"(?:file|root): (\S+)", (ROOT / "_toc.yml").read_text("utf-8"))
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
QUIET = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
PHONE = {"width": 390, "height": 800}
FAULTS = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const text = (element) => element.textContent;
  return {
    unrendered: all('.math').filter(m => !m.querySelector('mjx-container')).map(text),
    bad_maths: all('mjx-merror, mjx-mtext[style*="red"]').map(text),
    cut_off_maths: all('div.math mjx-container').filter(m => m.scrollWidth > m.clientWidth + 2)
      .map(text),
    broken_images: all('article img').filter(i => !i.naturalWidth).map(i => i.src),
    no_alt_text: all('article img').filter(i => !i.alt.includes(' ')).map(i => i.src),
    raw_markup: all('article p').map(text).filter(t => /`|\\{(glue|doc|cite|numref)/.test(t)),
    too_wide: document.documentElement.scrollWidth > innerWidth + 1,
  };
}"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the path")


@pytest.fixture(scope="module")
def faults_of():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)

        def faults_of(path):
            page, requests, errors = browser.new_page(viewport=PHONE), [], []
            page.on("pageerror", lambda error: errors.append(str(error)))
            page.route(
                re.compile("^(?!file:|data:)"),
                lambda route: (requests.append(route.request.url), route.abort()),
            )
            page.goto(path.as_uri())
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
            found = page.evaluate(FAULTS) | {"network": requests, "errors": errors}
            page.close()
            return {kind: fault for kind, fault in found.items() if fault}

        yield faults_of


@pytest.mark.skipif(not HTML.is_dir(), reason="the book is not built; run make book")
@pytest.mark.parametrize("name", PAGES)
def test_a_page_renders_its_maths_offline_and_fits_a_phone(faults_of, name):
    assert faults_of(HTML / f"{name}.html") == {}


@pytest.mark.skipif(not HTML.is_dir(), reason="the book is not built; run make book")
@pytest.mark.parametrize("name", [name for name in PAGES if (ROOT / f"{name}.py").exists()])
def test_a_downloaded_chapter_is_plain_and_has_its_question_and_exercises(name):
    cells = nbformat.read(HTML / "_sources" / f"{name}.ipynb", as_version=4).cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.search(r"\{[a-z:]+\}`|```\{|:::", prose)
    assert re.match(r"# .+\n\n> \*\*Question\.\*\* (?s:.+)> \*\*Answer\.\*\* ", prose)
    solutions = [cell for cell in cells if "solution" in cell.metadata.get("tags", ())]
    assert len(solutions) in (2, 3) and all(cell.outputs for cell in solutions)
    shown = [
        out.get("data", {}).get("text/html", "") for c in cells for out in c.get("outputs", ())
    ]
    tables = [html.partition("</p>")[2] for html in shown if html.startswith("<p><b>Table")]
    assert not re.findall(r"\b[a-z]+_[a-z_\d]+\b", " ".join(tables))


def test_the_check_sees_a_bad_page(faults_of, write):
    # The browser's request is stopped before it leaves, and the host cannot exist.
    page = (
        '<article><p class="math" style="width:900px">`x</p><img src="https://a.invalid/b.png">'
        '<div class="math"><mjx-container style="display:block"><hr style="width:900px">'
        "<script>nothing()</script>"
    )
    found = faults_of(write(page, "bad.html"))
    assert set(found) == {
        "unrendered",
        "cut_off_maths",
        "broken_images",
        "no_alt_text",
        "raw_markup",
        "too_wide",
        "network",
        "errors",
    }
