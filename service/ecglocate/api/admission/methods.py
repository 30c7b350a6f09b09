"""405 for a known path. Starlette's own names one route's methods, and yields to a mount at the root."""

from collections import defaultdict
from collections.abc import Iterable

from fastapi import APIRouter, FastAPI
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send


class _WrongMethod:
    def __init__(self, allowed: Iterable[str]) -> None:
        self._allowed = ", ".join(sorted(allowed))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        raise HTTPException(405, f"expected {self._allowed}", {"Allow": self._allowed})


def include_routers(app: FastAPI, routers: Iterable[APIRouter]) -> None:
    """Add the routers, and for each of their paths a last route that names its methods."""
    allowed: dict[str, set[str]] = defaultdict(set)
    for router in routers:
        app.include_router(router)
        for route in router.routes:
            if isinstance(route, APIRoute):
                allowed[route.path].update(route.methods or ())
    for path, methods in allowed.items():
        app.router.add_route(path, _WrongMethod(methods), include_in_schema=False)  # type: ignore[arg-type]
