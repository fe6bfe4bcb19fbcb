"""Scripts and styles. All come from this package or from Plotly's, and none from a network."""

from functools import cache

from fastapi import APIRouter, HTTPException, Response
from plotly.offline import get_plotlyjs

from cpsched.report.templates import templates

router = APIRouter()
_TYPES = {"js": "text/javascript", "css": "text/css"}


@cache
def _files() -> dict[str, bytes]:
    own = templates("cpsched.workbench", "static")
    texts = {name: own.get_template(name).render() for name in own.list_templates(_TYPES)}
    return {name: text.encode() for name, text in (texts | {"plotly.js": get_plotlyjs()}).items()}


@router.get("/static/{name}")
def static(name: str) -> Response:
    if name not in _files():
        raise HTTPException(404)
    keeping = "max-age=3600" if name == "plotly.js" else "no-cache"
    return Response(_files()[name], 200, {"Cache-Control": keeping}, _TYPES[name.rpartition(".")[2]])
