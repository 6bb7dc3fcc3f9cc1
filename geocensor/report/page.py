"""Building one self-contained HTML page. A plain string is always text, and never markup."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from geocensor.raster.style import printable
from geocensor.report.style import save

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """
body { margin: 0 auto; padding: 2rem 1.2rem 4rem; max-width: 54rem; color: #1d232a;
  background: #fff; font: 16px/1.55 system-ui, "Segoe UI", Roboto, Arial, sans-serif;
  overflow-wrap: break-word; }
h1 { font-size: 1.9rem; line-height: 1.2; margin: 0 0 .4rem; }
h2 { font-size: 1.3rem; margin: 2.6rem 0 .7rem; padding-bottom: .25rem;
  border-bottom: 2px solid #0072b2; }
h3 { font-size: 1.05rem; margin: 1.6rem 0 .4rem; }
p, ul { margin: .6rem 0; }
ul { padding-left: 1.3rem; }
li { margin: .35rem 0; }
a { color: #005c90; }
nav { margin: .8rem 0; font-size: .9rem; }
nav a { display: inline-block; margin-right: 1rem; }
figure { margin: 1.3rem 0 1.8rem; }
img { display: block; max-width: 100%; height: auto; margin: 0 auto .4rem; }
figcaption, .aside { color: #4c5661; font-size: .9rem; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; margin: .8rem 0; width: 100%; font-size: .92rem; }
th, td { padding: .35rem .6rem; border-bottom: 1px solid #dde2e7; text-align: left;
  vertical-align: top; }
thead th { border-bottom: 1.5px solid #8793a0; vertical-align: bottom; }
tbody th { font-weight: 600; }
.numbers tbody th { min-width: 9rem; }
.facts th { width: 10rem; }
.numbers td, .numbers thead th + th { text-align: right; font-variant-numeric: tabular-nums; }
.summary, .warning { margin: 1rem 0; padding: .5rem 1rem; border-left: 4px solid #0072b2;
  background: #f0f6fa; }
.warning { border-color: #d55e00; background: #fdf5ee; }
pre { padding: .8rem 1rem; background: #f3f4f6; white-space: pre-wrap; overflow-wrap: anywhere;
  font-size: .85rem; }
pre span { white-space: pre; }
@media print {
  body { max-width: none; padding: 0; font-size: 10.5pt; }
  nav { display: none; }
  h2, h3 { break-after: avoid; }
  figure, tr, .summary, pre { break-inside: avoid; }
  img { max-height: 19cm; }
}
"""


@dataclass(frozen=True)
class Html:
    markup: str


Content = str | Html
Section = tuple[str, Sequence[Html]]
"""A heading and what stands under it. An empty one is left out."""


def tag(name: str, /, *contents: Content, **attributes: str) -> Html:
    """
    >>> tag("p", "<0.5 & ", tag("b", "more"), class_="aside").markup
    '<p class="aside">&lt;0.5 &amp; <b>more</b></p>'
    """
    pairs = "".join(f' {key.rstrip("_")}="{_escaped(value)}"' for key, value in attributes.items())
    inner = "".join(c.markup if isinstance(c, Html) else _escaped(c) for c in contents)
    return Html(f"<{name}{pairs}>" + f"{inner}</{name}>" * (name not in ("img", "meta")))


def paragraph(*contents: Content) -> Html:
    return tag("p", *contents)


def aside(*contents: Content) -> Html:
    return tag("p", *contents, class_="aside")


def bullets(items: Iterable[Content]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "numbers") -> Html:
    """The first cell of each row is its name."""
    head = [tag("thead", tag("tr", *(tag("th", text, scope="col") for text in headings)))]
    body = (
        tag("tr", tag("th", name, scope="row"), *(tag("td", cell) for cell in cells))
        for name, *cells in rows
    )
    whole = tag("table", *head * bool(headings), tag("tbody", *body), class_=kind)
    return tag("div", whole, class_="wide")


def facts(rows: Iterable[Sequence[str]]) -> Html:
    return table((), rows, "facts")


def command(line: str) -> Html:
    """A browser would otherwise break a line between the two hyphens of an option."""
    words = (tag("span", word) if word.startswith("-") else word for word in re.split("( )", line))
    return tag("pre", *words)


def figure(drawn: Figure, shows: str, caption: str) -> Html:
    """`shows` is for a reader who cannot see it."""
    data = io.BytesIO()
    save(drawn, data, "svg")
    source = "data:image/svg+xml;base64," + base64.b64encode(data.getvalue()).decode()
    return tag("figure", tag("img", src=source, alt=shows), tag("figcaption", caption))


def page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    filled = [(heading, parts, _anchor(heading)) for heading, parts in sections if parts]
    links = (tag("a", heading, href=f"#{anchor}") for heading, _, anchor in filled)
    body = (tag("section", tag("h2", text), *parts, id=anchor) for text, parts, anchor in filled)
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", **{"http-equiv": "Content-Security-Policy"}, content=_POLICY),
        tag("title", title),
        tag("style", Html(_CSS)),
    )
    top = tag("header", tag("h1", title), aside(subtitle), tag("nav", *links))
    whole = tag("html", head, tag("body", top, tag("main", *body)), lang="en")
    return f"<!DOCTYPE html>\n{whole.markup}\n"


def _anchor(heading: str) -> str:
    return heading.lower().replace(" ", "-")


def _escaped(text: str) -> str:
    return html.escape(printable(text))
