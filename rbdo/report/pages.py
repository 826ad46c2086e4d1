"""Blocks as HTML: a page in one file that needs no network, or a fragment for a notebook."""

import json
import re
from collections.abc import Callable, Sequence
from functools import cache
from html import unescape
from pathlib import Path
from typing import Any

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from rbdo.report.blocks import Block


def page(title: str, subtitle: str, blocks: Sequence[Block]) -> Callable[[Path], object]:
    """Render a page, and give the function that writes it to a file."""
    text = rendered("page.html", title=title, subtitle=subtitle, blocks=blocks, plotly=get_plotlyjs())
    # A name from a file system may hold bytes that are no text.
    return lambda path: path.write_text(text, encoding="utf-8", errors="replace")


def fragment(blocks: Sequence[Block]) -> str:
    """Of blocks without plots, which a notebook shows by itself."""
    return rendered("fragment.html", blocks=blocks)


def rendered(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(values)


def figure_json(figure: go.Figure) -> dict[str, Any]:
    return json.loads(figure.to_json(validate=False))


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rbdo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"kind": lambda block: type(block).__name__, "on_page": _on_page, "prose": _prose}
    return templates


def _prose(text: str) -> Markup:
    """A line that broke within 4.5e-05 would show another number."""
    return Markup(re.sub(r"-?\d[\d.]*e[-+]\d+", r'<span class="rbdo-whole">\g<0></span>', str(escape(text))))


def _on_page(figure: go.Figure | dict[str, Any]) -> dict[str, Any]:
    """The title goes above the plot, where it can wrap; and the legend too, where it takes no width."""
    plain = figure if isinstance(figure, dict) else figure_json(figure)
    layout = dict(plain["layout"])
    title = unescape(layout.pop("title", {}).get("text", ""))
    layout["margin"] = {"l": 8, "r": 8, "t": 24, "b": 8}
    layout["legend"] = layout.get("legend", {}) | {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"}
    return {"title": title, "height": int(layout.pop("height")), "plot": {"data": plain["data"], "layout": layout}}
