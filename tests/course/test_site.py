"""The built book, in headless Chromium, with no network."""

import json
import threading
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import openpyxl
import pytest
from browsers import chromium, new_tab, no_errors
from notebooks import ROOT

from publish.lighten import lightened

SITE = ROOT / "_build" / "html"
PAGES = [
    p.relative_to(ROOT).with_suffix(".html").as_posix() for p in sorted(ROOT.glob("book/**/*.md"))
]
PAGES = [page for page in PAGES if "/." not in page and "/marking/" not in page]
PHONE, DESK = {"width": 320, "height": 700}, {"width": 1280, "height": 900}
CHAPTER = "book/01_first_model.html"

# An equation's own box may scroll or clip, so what counts is the box of the typeset formula.
EQUATIONS_CUT_OFF = """() => [...document.querySelectorAll('article .math')].filter(box => {
    const formula = box.querySelector('mjx-math').getBoundingClientRect();
    const room = box.getBoundingClientRect();
    return formula.left < room.left - 1 || formula.right > Math.min(room.right, innerWidth) + 1;
}).map(box => box.textContent)"""
# Whatever scrolls sideways has the sign, and nothing else does.
SIGNS_ARE_RIGHT = """() =>
  [...document.querySelectorAll('article :is(div, pre, table)')].every(e => {
    const scrolls = getComputedStyle(e).overflowX != 'visible' && e.scrollWidth > e.clientWidth + 1;
    return scrolls == getComputedStyle(e, '::before').content.includes('Scroll for more');
})"""
# Every question to the browser lets it draw the page again, so these are asked all at once.
ON_A_DESK = """async () => {
    const all = selector => [...document.querySelectorAll(selector)];
    all('article details').forEach(fold => fold.open = true);
    await window.MathJax?.startup?.promise;
    const contents = document.querySelector('.bd-sidebar-secondary nav');
    return {
        not_typeset: all('.math:not(:has(mjx-container)), mjx-merror').map(e => e.textContent),
        formulas: all('mjx-container').length,
        places_for_formulas: all('article .math').length,
        pictures: all('article img').map(i => [i.naturalWidth > 0, i.alt]),
        links: all('article a[href]').map(a => a.href),
        width: document.documentElement.scrollWidth,
        code_cut_off: all('.cell_input pre')
            .filter(e => e.scrollWidth > e.clientWidth).map(e => e.innerText),
        headings: all('article h2').map(h => getComputedStyle(h))
            .map(style => style.fontWeight + style.fontSize),
        contents_end: contents?.checkVisibility() && contents.getBoundingClientRect().right,
    };
}"""


class Quiet(SimpleHTTPRequestHandler):
    # A browser shows a notebook that is served as JSON, unless the link asks for a download.
    extensions_map = SimpleHTTPRequestHandler.extensions_map | {".ipynb": "application/json"}

    def end_headers(self):
        # Otherwise the theme's scripts and styles are fetched and compiled again for each page.
        self.send_header("Cache-Control", "max-age=3600")
        super().end_headers()

    def log_message(self, *args):
        pass


@pytest.fixture(scope="module")
def tab(needs):
    """One tab for all the tests: a new one would have to compile MathJax again."""
    needs((SITE / "index.html").exists(), "the built book (python run.py book)")
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=SITE))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    with chromium(needs) as browser:
        yield new_tab(browser, base_url=f"http://127.0.0.1:{server.server_port}/")
    server.shutdown()
    server.server_close()


@pytest.fixture
def page(tab):
    tab.set_viewport_size(DESK)
    with no_errors(tab):
        yield tab


@cache
def html_of(path):
    return path.read_text("utf-8")


@pytest.mark.parametrize("name", PAGES)
def test_page(page, name):
    page.goto(name)
    desk = page.evaluate(ON_A_DESK)
    assert desk["not_typeset"] == []
    assert desk["formulas"] == desk["places_for_formulas"]
    for loaded, alt in desk["pictures"]:
        assert loaded
        assert " " in alt, "alt text, not a file name"
    for link in desk["links"]:
        address = urlsplit(link)
        if address.hostname == "127.0.0.1":
            target = SITE / unquote(address.path[1:])
            assert target.is_file()
            assert not address.fragment or f'id="{address.fragment}"' in html_of(target)
    assert desk["width"] <= DESK["width"]
    assert desk["code_cut_off"] == [], "code fits on a desk"
    assert len(set(desk["headings"])) <= 1
    if len(desk["headings"]) > 1:
        assert 0 < desk["contents_end"] <= DESK["width"], "the contents show on a desk"

    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    assert page.evaluate(EQUATIONS_CUT_OFF) == [], "break these over lines, with `aligned`"
    page.wait_for_function(SIGNS_ARE_RIGHT, timeout=10_000)


@pytest.mark.parametrize(
    ("script", "report"),
    [
        ("missing()", "missing is not defined"),
        ("fetch('missing.js').catch(() => 0)", "missing.js.*404"),
        # The browser can look up no name, so even this one for our own server is out of reach.
        ("fetch(`//localhost:${location.port}`).catch(() => 0)", "ERR_NAME_NOT_RESOLVED"),
    ],
    ids=["script", "file", "network"],
)
def test_a_pages_errors_are_noticed(tab, script, report):
    tab.goto("_static/")
    event = "console" if "fetch" in script else "pageerror"
    with pytest.raises(AssertionError, match=report), no_errors(tab), tab.expect_event(event):
        tab.add_script_tag(content=script)


def test_an_equation_that_is_too_wide_is_found_and_shows_that_it_scrolls(page):
    page.goto(CHAPTER)
    page.evaluate("MathJax.startup.promise.then(() => 0)")
    equation = page.locator("div.math").first
    equation.evaluate("box => box.style.width = '50px'")
    page.set_viewport_size(PHONE)
    assert len(page.evaluate(EQUATIONS_CUT_OFF)) == 1
    page.wait_for_function(SIGNS_ARE_RIGHT, timeout=10_000)
    assert "Scroll" in equation.evaluate("box => getComputedStyle(box, '::before').content")


def test_lightened_code_keeps_its_text_and_its_colours():
    keyword, outside = '<span class="k">if</span>', '<span class="n">model</span>'
    rest = '<span class="w"> </span><span class="n">x</span><span class="p">:</span>\n'
    assert lightened(f"{outside}<pre>{keyword}{rest}</pre>") == (
        f"{outside}<pre>{keyword} x:\n</pre>"
    )


def test_the_trees_can_be_read_on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.goto("book/11_decision_trees.html")
    scales = page.eval_on_selector_all(
        "img[alt^='Decision tree']", "all => all.map(i => i.width / i.naturalWidth)"
    )
    type_in_pixels = 12 * 100 / 72  # 12 points, at 100 dots to the inch
    assert len(scales) == 2
    assert min(scales) * type_in_pixels >= 10


def test_hiding_the_sidebar_leaves_the_text_on_the_screen(page):
    page.goto("book/reference/glossary.html")
    page.add_style_tag(content="* { transition: none !important; }")
    page.locator(".bd-header-article .primary-toggle").click()
    page.locator(".bd-sidebar-primary").wait_for(state="hidden")
    for width in (992, 1199, 1200, 1281, 1366, 1499, 1500, 1920):
        page.set_viewport_size({"width": width, "height": 900})
        main = page.locator("main").bounding_box()
        assert 0 <= round(main["x"]) <= round(width - main["width"]), width


@pytest.mark.parametrize("size", [PHONE, DESK], ids=["phone", "desk"])
def test_solutions_and_hints_are_folded_and_open(page, size):
    page.set_viewport_size(size)
    page.goto(CHAPTER)
    for hidden, opener in [
        ("Exercise 1.1: right", "Show the solution"),
        ("and read .totals", "Hint"),
    ]:
        text = page.get_by_text(hidden).first
        assert not text.is_visible()
        page.get_by_text(opener, exact=True).first.click()
        text.wait_for(state="visible")


def test_a_screen_reader_names_a_fold_by_its_text(page):
    page.goto("book/11_decision_trees.html")
    protocol = page.context.new_cdp_session(page)

    def names():
        document = protocol.send("DOM.getDocument", {"depth": 0})["root"]["nodeId"]
        query = {"nodeId": document, "role": "DisclosureTriangle"}
        folds = protocol.send("Accessibility.queryAXTree", query)["nodes"]
        return {fold["name"]["value"].strip() for fold in folds}

    assert names() == {"Show the solution", "Show code cell source", "Hint", "A model answer"}
    page.get_by_text("Show the solution").first.click()
    assert "Hide the solution" in names()
    protocol.detach()


def test_the_students_notebook_downloads_by_keyboard_with_the_focus_in_view(page):
    page.goto(CHAPTER)
    assert page.locator(".needs-server").count() == 0
    ring = "getComputedStyle(document.activeElement).outline"
    page.get_by_label("Download this page").focus()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Tab")
    assert "solid 3px" in page.evaluate(ring)
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    assert "solid 3px" in page.evaluate(ring)
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    assert download.value.suggested_filename == "01_first_model.ipynb"
    cells = json.loads(download.value.path().read_bytes())["cells"]
    tagged = {(tag, x["cell_type"]) for x in cells for tag in x["metadata"].get("tags", [])}
    assert ("solution", "markdown") in tagged
    assert not tagged & {("solution", "code"), ("claims", "code")}


def test_a_page_opened_as_a_file_says_how_to_download_and_search(page):
    advice = page.get_by_text("python run.py book --serve").and_(page.locator(".needs-server *"))
    page.goto((SITE / CHAPTER).as_uri())
    page.get_by_label("Download this page").click()
    advice.wait_for(state="visible")
    page.goto((SITE / "search.html").as_uri())
    advice.wait_for(state="visible")


def test_search_from_the_front_page(page):
    page.goto("index.html")
    page.wait_for_url("**/00_welcome.html")
    page.keyboard.press("Control+k")
    page.keyboard.type("tunnel\n")
    page.locator("#search-results p.context", has_text="tunnel").first.wait_for()
    assert page.locator("#search-results li > a").first.inner_text() == "Glossary"
    page.locator("#search-results a", has_text="Time in a state").first.click()
    page.wait_for_url("**/04_time_in_state.html*")


@pytest.mark.parametrize(
    ("name", "cell"), [("06_from_excel", "cDrug"), ("10_your_own_model", "c_lamivudine")]
)
def test_the_workbooks_download(page, tmp_path, name, cell):
    page.goto(f"book/{name}.html")
    with page.expect_download() as download:
        page.get_by_text("Download the workbook").click()
    download.value.save_as(tmp_path / "model.xlsx")
    assert cell in openpyxl.load_workbook(tmp_path / "model.xlsx").defined_names
