"""The slides and the PDF, in headless Chromium, from files alone."""

import re
import subprocess
import sys
from importlib.util import find_spec

import pytest
from browsers import chromium, new_tab, no_errors
from notebooks import CHAPTERS, ROOT, read, tags

SLIDE_TAGS = {"slide", "slide-code", "slide-only"}
SMALLEST = 17  # pixels, on a slide 1,280 wide
# Goes through a whole deck in one call, so that the browser lays out each slide but draws none.
MEASURE_THE_SLIDES = """() => Reveal.getSlides().slice(1).map(() => {
    document.dispatchEvent(new KeyboardEvent('keydown', {key: 'ArrowRight', keyCode: 39}));
    const slide = Reveal.getCurrentSlide(), edge = slide.getBoundingClientRect();
    const body = slide.querySelector('.body'), title = slide.querySelector('h2');
    const top = title.getBoundingClientRect().bottom;
    const boxes = [...body.querySelectorAll('p, li, img, table, pre, pre span, mjx-math')]
        .map(e => e.getBoundingClientRect()).filter(box => box.width);
    const words = [...body.querySelectorAll('p:not(:has(small)), li, td, pre')]
        .map(e => parseFloat(getComputedStyle(e).fontSize));
    return {
        number: Reveal.getSlidePastCount() + 1,
        outside: boxes.filter(b => b.top < top || b.bottom > edge.bottom || b.right > edge.right),
        shown: boxes.length, smallest: Math.min(99, ...words), text: body.innerText,
        pictures: [...body.querySelectorAll('img')].map(i => i.offsetWidth / i.naturalWidth),
        equations: body.querySelectorAll('mjx-container[display]').length,
    };
})"""
READY = "window.Reveal && Reveal.isReady()"


@pytest.fixture(scope="module")
def browser(needs):
    with chromium(needs) as browser:
        yield browser


@pytest.fixture(scope="module")
def decks(needs, tmp_path_factory):
    needs(find_spec("sphinx_revealjs"), "Playwright and reveal.js")
    from publish.slides import build

    return build(tmp_path_factory.mktemp("slides")).parent


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all the decks, since opening a window costs more than showing a deck."""
    tab = new_tab(browser, viewport={"width": 1280, "height": 720}, offline=True)
    yield tab
    tab.close()


@pytest.fixture
def page(tab):
    with no_errors(tab):
        yield tab


def test_the_list_of_decks_leads_to_each_and_the_arrow_key_moves_on(page, decks):
    page.goto((decks / "index.html").as_uri())
    links = page.eval_on_selector_all("a:visible", "all => all.map(a => a.href)")
    assert links == [(decks / f"{chapter.stem}.html").as_uri() for chapter in CHAPTERS]
    page.click("a")
    page.wait_for_function(READY)
    page.keyboard.press("ArrowRight")
    assert page.evaluate("Reveal.getSlidePastCount()") == 1


def test_the_notes_are_hidden_from_the_class_and_open_for_the_speaker(page, decks):
    formula_in_notes = re.compile(r'<aside class="notes">[^\n]*\\\(')
    deck = min(x for x in decks.glob("*.html") if formula_in_notes.search(x.read_text("utf-8")))
    page.goto(deck.as_uri())
    page.wait_for_function(READY)
    with_a_formula = page.locator("section:has(.notes math)").first
    with_a_formula.evaluate("slide => Reveal.slide(Reveal.getIndices(slide).h)")
    notes = with_a_formula.locator(".notes")
    assert with_a_formula.is_visible() and not notes.is_visible()
    with page.expect_popup() as opened:
        page.keyboard.press("s")
    shown = opened.value.locator(".speaker-controls-notes .value")
    shown.locator("math").first.wait_for()
    assert shown.text_content() == notes.text_content()
    opened.value.close()


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)
def test_every_slide_fits_and_needs_no_network(page, decks, chapter):
    page.goto((decks / f"{chapter.stem}.html").as_uri())
    page.wait_for_function(READY)
    cells = [cell for cell in read(chapter).cells if SLIDE_TAGS & set(tags(cell))]
    slides = page.evaluate(MEASURE_THE_SLIDES)
    assert [slide["number"] for slide in slides] == list(range(2, len(cells) + 2))
    faulty = []
    for slide, cell in zip(slides, cells, strict=True):
        small = slide["smallest"] < SMALLEST or min(slide["pictures"], default=1) < 0.75
        left_as_tex = re.search(r"\\[\[(a-z$]", slide["text"])
        if slide["outside"] or small or left_as_tex or not slide["shown"]:
            faulty.append(slide)
        if cell.cell_type == "markdown" and "$$" in cell.source.partition("\nNotes:")[0]:
            assert slide["equations"], slide
    assert not page.evaluate("document.querySelectorAll('mjx-merror, h2 li').length")
    assert not faulty


def test_the_pdf_has_every_chapter_where_its_contents_say(browser, needs, tmp_path):
    needs((ROOT / "_build/html/index.html").exists(), "the built book (python run.py book)")
    from pypdf import PdfReader

    from publish.pdf import build

    pdf = PdfReader(build(browser, tmp_path / "book.pdf"))
    # The contents may run over a page. They end where their first entry begins.
    entry = re.compile(r"^(.+?) (\d+)$", re.M)
    welcome = int(entry.search(pdf.pages[1].extract_text())[2])
    contents = "\n".join(page.extract_text() for page in pdf.pages[1 : welcome - 1])
    starts = dict(entry.findall(contents))
    for title in ["Solutions", *(read(x).cells[0].source.split("\n")[0][2:] for x in CHAPTERS)]:
        number = starts[title]
        lines = pdf.pages[int(number) - 1].extract_text().splitlines()
        assert number in (lines[0], lines[-1]), "the page shows its number"
        assert "\n".join(lines).removeprefix(f"{number}\n").startswith(title[:25])
    first, second = (int(page) for title, page in starts.items() if title[:2] in ("1.", "2."))
    text = "".join(page.extract_text() for page in pdf.pages[first - 1 : second - 1])
    assert not re.search("[\ufb00-\ufb06]", text), "a ligature would hide a word from a search"
    assert "Exercise 1.1" in text and "Solution to" not in text
    assert "\\(" not in text and "\\[" not in text, "mathematics was left as TeX"
    assert "Solution to exercise 0.1" in pdf.pages[int(starts["Solutions"]) - 1].extract_text()
    assert list(tmp_path.iterdir()) == [tmp_path / "book.pdf"]


def test_a_missing_browser_is_named(needs):
    needs(find_spec("playwright"), "Playwright")
    code = (
        "from playwright.sync_api import BrowserType, Error; import runpy\n"
        "def missing(*args, **options): raise Error('not found')\n"
        "BrowserType.launch = missing; runpy.run_module('publish.pdf', run_name='__main__')"
    )
    run = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 1
    assert "Install Chrome, Edge or Chromium" in run.stderr and "Traceback" not in run.stderr
