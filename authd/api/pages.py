"""Static pages: the kiosk, its admin page and the API reference. They hold no data, so they need no token."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import Request

_FOLDER = Path(__file__).parents[1] / "pages"
_PAGES = {"/": "kiosk.html", "/admin": "admin.html", "/docs": "docs.html"}


def install(app: FastAPI) -> None:
    for path in _PAGES:
        app.add_route(path, _page, include_in_schema=False)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/static", StaticFiles(directory=_FOLDER))


async def _page(request: Request) -> FileResponse:
    return FileResponse(_FOLDER / _PAGES[request.scope["path"]])
