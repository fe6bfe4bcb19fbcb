"""The templates of every page. They share one look, and users' text stays text in them."""

from functools import cache

import jinja2


@cache
def templates(package: str = "cpsched.report", folder: str = "page") -> jinja2.Environment:
    """Those in a folder of a package, which may include the reports' own."""
    loaders = [jinja2.PackageLoader(package, folder), jinja2.PackageLoader("cpsched.report", "page")]
    return jinja2.Environment(loader=jinja2.ChoiceLoader(loaders), autoescape=True)
