"""The built book as one PDF, printed by a browser. With --check, only look for the browser."""

import io
import re
import shutil
import sys
from contextlib import suppress
from html import escape
from pathlib import Path
from posixpath import normpath
from typing import Any
from urllib.parse import unquote

from bs4 import BeautifulSoup
from playwright.sync_api import Browser, Error, Playwright, sync_playwright
from pypdf import PdfReader

from publish.common import BUILD, HERE, contents, setting

SITE = BUILD / "html"
BROWSERS = (
    "chromium-headless-shell",  # Chromium without its windows and menus, which is the quickest
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
)
NO_BROWSER = (
    "The PDF is printed by a browser, and none was found. Install Chrome, Edge or Chromium (on "
    "Debian: sudo apt install chromium), and run this again. The HTML book needs none of them."
)
ONLY_FOR_THE_WEB = ("headerlink", "toctree-wrapper", "tag_skip-execution")  # classes of element
HIDE, SHOW = "<!--unparsed ", " unparsed-->"  # the two ends of a comment that `_parse` adds
PAGE = """<!doctype html>
<html lang="en" data-theme="light"><head><meta charset="utf-8"><title>{title}</title>
<link rel="stylesheet" href="{site}/_static/pygments.css"><style>{style}</style></head>
<body><div class="cover"><p class="name">{title}</p><p>{author}</p></div>
<nav><h1>Contents</h1>{contents}</nav>{pages}
<script>window.MathJax = {{options: {{processHtmlClass: "math"}}}}</script>
<script src="{site}/_static/mathjax/tex-chtml.js"></script></body></html>
"""
# From this version, Chromium numbers the pages as pdf.css says. Before, it needs a slower footer.
NUMBERS_ITS_OWN_PAGES = 131
FOOTER = '<div style="font: 9px sans-serif; margin: auto"><span class="pageNumber"></span></div>'
# Otherwise Chromium imitates a graphics card, and builds an address bar's menus for each window.
# The list of features replaces Playwright's own, so it repeats the ones that matter here.
THRIFTY = (
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,PaintHolding,Translate",
)


def launch(playwright: Playwright, *flags: str) -> Browser:
    """Any Chromium on this machine: on the path, where its installer puts it, or Playwright's."""
    places: list[dict[str, Any]] = [
        {"executable_path": x} for x in map(shutil.which, BROWSERS) if x
    ]
    for place in [*places, {"channel": "chrome"}, {"channel": "msedge"}, {}]:
        with suppress(Error):
            return playwright.chromium.launch(**place, args=[*THRIFTY, *flags])
    raise SystemExit(NO_BROWSER)


def _anchor(page: str, fragment: str = "") -> str:
    return f"{Path(page).stem}--{fragment}".rstrip("-")


def _parse(html: str) -> Any:
    """A page's article, with its code and its tables of results hidden in HTML comments.

    They have an element for each word or number, which would take most of the time to parse.
    `_restored` takes them out of the comments again.
    """
    html = html[html.index('<article class="bd-article') : html.rindex("</article>")]
    # Each element makes the PDF larger, so drop the spans round operators, which then print in
    # black, and those round each word of inline code.
    html = re.sub(r'<span class="(?:o|pre)">([^<]*)</span>', r"\1", html)
    for start, end in (("<pre>", "</pre>"), ('<table border="1" class="dataframe">', "</table>")):
        html = re.sub(f"{start}(.*?){end}", rf"{start}{HIDE}\1{SHOW}{end}", html, flags=re.S)
    return BeautifulSoup(html, "html.parser").article


def _restored(html: str) -> str:
    return html.replace(HIDE, "").replace(SHOW, "")


def _only_draws(fold: Any) -> bool:
    """Whether this is folded code that makes a figure, and is no part of a solution."""
    is_code = "above-input" in fold.get("class", []) and fold.find(class_="cell_input")
    return bool(is_code and fold.parent.img and "tag_solution" not in fold.parent["class"])


def _article(path: Path) -> Any:
    """One page's text, with links and pictures that work inside the whole book."""
    page = path.with_suffix(".html")
    article = _parse((SITE / page).read_text("utf-8"))
    for extra in [*article.find_all(class_=ONLY_FOR_THE_WEB), *article.find_all("script")]:
        extra.decompose()
    for element in article.find_all(id=True):
        element["id"] = _anchor(page.name, element["id"])
    article["id"] = _anchor(page.name)
    for image in article.find_all("img"):
        image["src"] = (SITE / normpath(f"{page.parent.as_posix()}/{image['src']}")).as_uri()
    for link in article.find_all("a", href=True):
        target, _, fragment = link["href"].partition("#")
        if ":" in target:
            continue
        if target and not target.endswith(".html"):
            link.replace_with(f"{link.get_text()} from the web book")
        else:
            link["href"] = "#" + _anchor(target or page.name, unquote(fragment))
    for fold in article.find_all("details"):
        if _only_draws(fold):
            fold.decompose()
        else:
            fold["open"] = ""
    # A caption stays with its figure or table.
    for cell in article.find_all("div", class_=["cell", "pst-scrollable-table-container"]):
        caption, shown = cell.find_next_sibling(), cell.select_one(".cell_output") or cell
        if caption and caption.name == "p" and caption.select_one(":scope > small:only-child"):
            shown.append(caption)
            shown["class"].append("captioned")
    return article


def _is_a_solution(element: Any) -> bool:
    if "tag_solution" in element.get("class", []):
        return True
    if element.name != "details":
        return False
    return bool(element.summary.get_text().startswith("A model answer"))


def _solutions(article: Any) -> str:
    """Take a page's solutions out of it, so that they are not in plain view."""
    found, last = "", None
    for solution in article.find_all(_is_a_solution):
        heading = solution.find_previous(["h2", "h3"])
        if heading is not last:
            found += f"<p class='lead'>{escape(heading.get_text())}</p>"
        found, last = found + str(solution.extract()), heading
    return found and f"<h2>{escape(article.h1.get_text())}</h2>{found}"


def _book() -> tuple[str, list[tuple[str, str, str]]]:
    """The HTML of all the pages, and the (part, anchor, title) of each."""
    pages, solutions, entries = "", "", []
    for part, path in contents():
        article = _article(path)
        solutions += _solutions(article)
        pages += str(article)
        entries.append((part, article["id"], article.h1.get_text()))
    pages += f'<article id="solutions"><h1>Solutions</h1>{solutions}</article>'
    return _restored(pages), [*entries, ("", "solutions", "Solutions")]


def build(browser: Browser, target: Path) -> Path:
    """Print twice: the first time finds the page numbers for the contents."""
    pages, entries = _book()
    source = target.with_suffix(".html")
    lines = (
        f"<p class='lead'>{escape(part)}</p>" * bool(part)
        + f'<a href="#{anchor}">{escape(title)}<span>0</span></a>'
        for part, anchor, title in entries
    )
    fields = {name: escape(setting(name)) for name in ("title", "author")}
    style = (HERE / "pdf.css").read_text("utf-8")
    html = PAGE.format(
        **fields, site=SITE.as_uri(), style=style, contents="".join(lines), pages=pages
    )
    source.write_text(html, "utf-8")
    page = browser.new_page(viewport={"width": 660, "height": 900})
    page.set_default_timeout(300_000)
    page.goto(source.as_uri())
    page.evaluate("MathJax.startup.promise.then(() => document.fonts.ready).then(() => 0)")
    page.evaluate(  # a wide table shrinks, where the web page would scroll it
        """document.querySelectorAll('table, mjx-container[display] > mjx-math').forEach(wide => {
            const spare = wide.closest('article').clientWidth / wide.offsetWidth;
            if (spare < 1) wide.style.zoom = 0.97 * spare; })"""
    )
    # After each print, the browser would lay the whole book out again for a screen.
    page.add_style_tag(content="@media screen { article { content-visibility: hidden; } }")
    # The draft needs only the layout and the links of the contents, so nothing else is drawn.
    blank = page.add_style_tag(content="article { visibility: hidden; }")
    draft = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True)))
    blank.evaluate("style => style.remove()")
    places = {name.lstrip("/"): place for name, place in draft.named_destinations.items()}
    numbers = [draft.get_destination_page_number(places[anchor]) for _, anchor, _ in entries]
    page.eval_on_selector_all(
        "nav span", "(all, pages) => all.forEach((x, i) => x.textContent = pages[i] + 1)", numbers
    )
    data = page.pdf(
        prefer_css_page_size=True,
        print_background=True,
        outline=True,
        tagged=True,
        display_header_footer=int(browser.version.partition(".")[0]) < NUMBERS_ITS_OWN_PAGES,
        header_template="<div></div>",
        footer_template=FOOTER,
    )
    page.close()
    source.unlink()
    try:
        target.write_bytes(data)
    except OSError as error:
        raise SystemExit(f"Cannot write {target} ({error.strerror}). Is it open?") from None
    return target


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        if "--check" not in sys.argv:
            print(f"The PDF is ready: {build(chromium, BUILD / 'book.pdf')}")
