"""Assembles the application."""

from collections.abc import Sequence
from importlib.metadata import version

from fastapi import APIRouter, FastAPI
from prometheus_client import ProcessCollector
from starlette.types import ASGIApp

from authd.api import (
    attempts,
    audit,
    decisions,
    devices,
    monitoring,
    newcomers,
    pages,
    pictures,
    policy,
    problems,
    tokens,
    users,
)
from authd.api.callers import Callers
from authd.api.gate import Gate
from authd.service.core import Service

_MODULES = (attempts, decisions, users, devices, pictures, newcomers, audit, policy, tokens, monitoring)
_ROUTERS = tuple(module.router for module in _MODULES)


def create_app(service: Service, routers: Sequence[APIRouter] = _ROUTERS) -> ASGIApp:
    app = FastAPI(
        title="eeg-authd",
        version=version("eeg-authd"),
        summary="Enrol and verify people by their EEG.",
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        # Traces would carry user ids to wherever the environment points.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        responses=problems.DOCUMENTED,
    )
    app.state.service = service
    app.state.callers = Callers(service)
    for router in routers:
        app.include_router(router)
    problems.install(app)
    pages.install(app)
    service.registry.register(monitoring.DeviceMetrics(service.devices))
    ProcessCollector(registry=service.registry)
    return Gate(app, service.settings.server)
