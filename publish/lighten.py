"""Take out of the built pages the markup round code that needs no colour.

Sphinx wraps every word of a piece of code in an element of its own, so that it can be coloured.
Names, punctuation and spaces can do without, and then take the colour of the page's text. They are
a third of a page's elements, and a browser must lay out each one.
"""

import re

from publish.common import BUILD

CODE = re.compile(r"<pre>.*?</pre>", re.S)
UNCOLOURED = re.compile(r'<span class="[npw]">([^<]*)</span>')  # names, punctuation, whitespace


def lightened(html: str) -> str:
    return CODE.sub(lambda code: UNCOLOURED.sub(r"\1", code[0]), html)


if __name__ == "__main__":
    for page in (BUILD / "html" / "book").rglob("*.html"):
        page.write_text(lightened(page.read_text("utf-8")), "utf-8")
