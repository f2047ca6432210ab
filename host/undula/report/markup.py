"""HTML built so that text is escaped unless it is already markup."""

import html
import math
from collections.abc import Iterable, Sequence

from undula.text.names import printable


class Markup(str):
    """Finished HTML. Every other string is text."""


def join(*parts: str) -> Markup:
    return Markup(
        "".join(
            part if isinstance(part, Markup) else html.escape(printable(part)) for part in parts
        )
    )


def tag(name: str, *children: str, css: str = "", **attributes: str) -> Markup:
    """
    >>> tag("td", "<b>", css="name")
    '<td class="name">&lt;b&gt;</td>'
    """
    attributes = {"class": css, **attributes}
    given = "".join(f' {key}="{join(value)}"' for key, value in attributes.items() if value)
    end = "" if name == "img" else f"{join(*children)}</{name}>"
    return Markup(f"<{name}{given}>{end}" + "\n" * (name in ("section", "tr", "figure", "p")))


def section(title: str, *children: str) -> Markup:
    return tag("section", tag("h2", title), *children)


def table(header: Sequence[str], rows: Iterable[Markup], text_columns: int = 1) -> Markup:
    """The first `text_columns` are set to the left, the others to the right."""
    head = tag("thead", tag("tr", *(tag("th", title) for title in header)))
    body = tag("tbody", *rows)
    return tag("div", tag("table", head, body, css=f"text{text_columns}"), css="scroll")


def row(*cells: str, css: str = "") -> Markup:
    return tag("tr", *(tag("td", cell) for cell in cells), css=css)


def number(value: float, form: str) -> str:
    """A figure with a true minus sign, or a dash if there is none."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    text = format(value, form)
    if not text.strip("+-0.,"):
        text = text.lstrip("+-")
    return text.replace("-", "\N{MINUS SIGN}")
