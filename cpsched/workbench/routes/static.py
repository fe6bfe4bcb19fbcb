"""Scripts and styles. All come from this package or from Bootstrap's, and none from a network."""

import hashlib
from functools import cache

from fastapi import APIRouter, HTTPException, Request, Response

from cpsched.report.templates import templates

router = APIRouter()
_TYPES = {"workbench.js": "text/javascript", "workbench.css": "text/css"}


@cache
def _file(name: str) -> tuple[bytes, str]:
    """And a tag, by which a browser can keep it until it changes."""
    content = templates("cpsched.workbench", "static").get_template(name).render().encode()
    return content, f'"{hashlib.sha256(content).hexdigest()[:16]}"'


@router.get("/static/{name}")
def static(name: str, request: Request) -> Response:
    if name not in _TYPES:
        raise HTTPException(404)
    content, tag = _file(name)
    headers = {"Cache-Control": "no-cache", "ETag": tag}
    is_kept = request.headers.get("if-none-match") == tag
    return Response(None, 304, headers) if is_kept else Response(content, 200, headers, _TYPES[name])
