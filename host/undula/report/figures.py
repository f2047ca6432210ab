"""What the figures share: colours, type, and their way into the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from undula.report.markup import Markup, tag
from undula.text.names import printable

INK, MUTED = "#1c2733", "#5b6875"
BLUE, PALE_BLUE, ORANGE, RED = "#14608c", "#d5e6f1", "#d9780f", "#c22d2d"
MOST_VECTOR_POINTS = 1000  # more are drawn as a picture, to keep the file small

_STYLE = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9,
    "text.parse_math": False,  # a point may be called $x$
    "text.color": INK,
    "svg.fonttype": "none",  # the browser has more alphabets than matplotlib
    "svg.hashsalt": "undula",
    "axes.edgecolor": "#aab4be",
    "axes.labelcolor": MUTED,
    "axes.linewidth": 0.7,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "contour.negative_linestyle": "solid",
    "grid.color": "#e8ecf0",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.frameon": False,
}


@contextmanager
def drawing() -> Iterator[None]:
    """Our style, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_chart(width: float = 5.0, height: float = 3.3) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y")
    return figure, axes


def short_name(name: str) -> str:
    return printable(name if len(name) <= 16 else name[:15] + "\N{HORIZONTAL ELLIPSIS}")


def embed(figure: Figure, title: str, caption: str) -> Markup:
    picture = io.BytesIO()
    figure.savefig(picture, format="svg", dpi=170, metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    image = tag("img", src=Markup(source), alt=title)
    return tag("figure", image, tag("figcaption", tag("strong", f"{title}. "), caption))
