"""The page: one HTML file that needs no network."""

from os import PathLike
from pathlib import Path

import jinja2
import plotly.graph_objects as go
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from ..scenarios.errors import refuse
from ..studies import Result, load_result, save_result
from ..studies.store import REPORT_FILE, save_page
from .sections import sections
from .words import abstract

_TEMPLATES = Path(__file__).parent / "templates"


def render_report(result: Result) -> str:
    """The result's page, with its figures and the library that draws them inside."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters["figure_json"] = _figure_json
    shown = sections(result)
    return templates.get_template("page.html").render(
        abstract=abstract(result),
        summary=result.summary,
        description=result.about.settings.description if result.about else "",
        sections=shown,
        plotly=Markup(get_plotlyjs()) if any(section.figures for section in shown) else "",
    )


def _figure_json(figure: go.Figure) -> Markup:
    """With no "<" in it, no text can end the script element that holds it."""
    return Markup(str(figure.to_json()).replace("<", "\\u003c"))


def save_with_report(result: Result, folder: str | PathLike[str]) -> Path:
    """Store the result together with its page, as --out does, and return the page's path."""
    save_result(result, folder, render_report(result))
    return Path(folder, REPORT_FILE)


def rebuild_report(folder: str | PathLike[str]) -> Result:
    """Write the page of a stored result anew, without simulating again."""
    result = load_result(folder)
    try:
        page = render_report(result)
    except (KeyError, jinja2.UndefinedError) as error:
        remedy = "Run the command that made it again."
        raise refuse(str(folder), f"the stored result is incomplete ({error})", remedy) from error
    save_page(result, Path(folder), page)
    return result
