"""Puts the FastAPI application together from its routes and middleware."""

import socket
from collections.abc import Mapping
from functools import cache, partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from ecglocate import __version__
from ecglocate.api.admission.methods import include_routers
from ecglocate.api.description import describe
from ecglocate.api.monitoring.observer import Observer
from ecglocate.api.problems import install_handlers
from ecglocate.api.routes import files, jobs, models, status, umbridge
from ecglocate.api.settings import ServeSettings
from ecglocate.api.state import Service
from ecglocate.stored.surrogate import Surrogate
from ecglocate.web.page import mount_page

_DESCRIPTION = (
    "POST an ECG, and get where the beat started, with an error bar. "
    "Research software, not a medical device. Lengths are in cm and times in ms."
)


def create_app(
    settings: ServeSettings,
    surrogates: Mapping[str, Surrogate],
    redis_url: str,
    template: socket.socket | None = None,
) -> FastAPI:
    """Build the application. Without the readers' `template` it can be described, but not run."""
    service = Service(settings, surrogates, redis_url, template)
    app: FastAPI = FastAPIOffline(
        title="ecglocate",
        version=__version__,
        description=_DESCRIPTION,
        redoc_url=None,
        # Swagger UI would send the description's address to an online validator.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        lifespan=lambda _: service.running(),
    )
    app.state.service = service
    description = partial(describe, app, surrogates, needs_key=bool(settings.api_keys))
    app.openapi = cache(description)  # type: ignore[method-assign]
    app.add_middleware(Observer, metrics=service.metrics)
    install_handlers(app)
    include_routers(
        app, [jobs.router, files.router, models.router, status.probes, status.router, *umbridge.routers]
    )
    mount_page(app)
    return app
