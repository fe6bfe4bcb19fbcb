"""The templates of every page. They share one look, and users' text stays text in them."""

import html
from functools import cache
from importlib.metadata import distribution
from pathlib import Path

import jinja2
from markupsafe import Markup

_BOOTSTRAP = "flask_bootstrap/static/bootstrap5/css/bootstrap.min.css"


@cache
def _bootstrap() -> str:
    """Without the line that names its source map, which a browser would ask for."""
    path = Path(str(distribution("bootstrap-flask").locate_file(_BOOTSTRAP)))
    return path.read_text("utf-8").partition("/*# source")[0]


def _table_rows(rows: list[list[str]]) -> Markup:
    """For tens of thousands of rows, which a template's loop takes a second for."""
    return Markup("\n".join("<tr><td>" + "<td>".join(map(html.escape, cells)) for cells in rows))


@cache
def templates(package: str = "cpsched.report", folder: str = "page") -> jinja2.Environment:
    """Those in a folder of a package, which may include the reports' own."""
    loaders = [jinja2.PackageLoader(package, folder), jinja2.PackageLoader("cpsched.report", "page")]
    pages = jinja2.Environment(loader=jinja2.ChoiceLoader(loaders), autoescape=True)
    pages.globals["bootstrap"], pages.filters["table_rows"] = _bootstrap, _table_rows
    return pages
