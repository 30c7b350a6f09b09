"""Serves the page at `/`. It holds no data, so it needs no key."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

STATIC_DIRECTORY = Path(__file__).with_name("static")

_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    *(f"{directive} 'none'" for directive in ("base-uri", "form-action", "frame-ancestors")),
    # With no policy to make markup from a string, a file's or a lead's name can only ever be text.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "no-referrer",
    # Revalidated each time, or an upgrade would mix old modules with new.
    "Cache-Control": "no-cache",
}


class _PageFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def mount_page(app: FastAPI) -> None:
    """Serves the page at `/`, and its scripts and styles under `/page`."""
    files = _PageFiles(directory=STATIC_DIRECTORY)

    async def index(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    # A mount at the root would swallow the API's own 404 and 405 answers.
    app.add_route("/", index, include_in_schema=False)
    app.mount("/page", files)
