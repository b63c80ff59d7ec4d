"""The headless Chromium that the tests of JupyterLab, the web book and the slides use."""

import shutil
from contextlib import contextmanager
from importlib.util import find_spec

OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
# No page stays open for long enough to repay the optimising of its scripts.
UNOPTIMISED = "--js-flags=--no-maglev --no-turbofan"
# The tests measure a page and click on it, but never look at its pixels. A transparent page is laid
# out as usual, and spares the browser from drawing it.
TRANSPARENT = """{
    const style = new CSSStyleSheet();
    style.replaceSync("html { opacity: 0; }");
    document.adoptedStyleSheets.push(style);
}"""


@contextmanager
def chromium(needs):
    """A browser that can reach only this machine."""
    needs(find_spec("playwright"), "Playwright")
    from playwright.sync_api import sync_playwright

    from publish.pdf import BROWSERS, launch

    needs(any(map(shutil.which, BROWSERS)), "Chromium")
    with sync_playwright() as playwright:
        browser = launch(playwright, *OFFLINE, UNOPTIMISED)
        yield browser
        browser.close()


def new_tab(browser, **options):
    """A tab with its own cache and storage. The options are those of Playwright's `new_page`."""
    tab = browser.new_page(**options)
    tab.context.add_init_script(TRANSPARENT)
    return tab


@contextmanager
def no_errors(tab):
    """Fail if a script fails, or if the page asks for a file that is missing or on the internet.

    Chromium reports each such file on its console, which is far cheaper to hear than every request.
    """
    errors = []

    def on_console(message):
        address = message.location["url"]
        if "Failed to load resource" in message.text and not address.endswith("/favicon.ico"):
            errors.append(f"{address}: {message.text}")

    listeners = {"pageerror": lambda error: errors.append(str(error)), "console": on_console}
    for event, listener in listeners.items():
        tab.on(event, listener)
    try:
        yield tab
        # Nobody will look at this page again, so spare the browser from drawing it any more.
        tab.evaluate("document.documentElement.style.display = 'none'")
    finally:
        for event, listener in listeners.items():
            tab.remove_listener(event, listener)
    assert not errors, errors
