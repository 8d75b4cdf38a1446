"""Static pages: the kiosk, its admin page and the API reference. They hold no data, so they need no token."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.requests import Request

from authd.wording import load_wording

_FOLDER = Path(__file__).parents[1] / "pages"
_PAGES = {"/": "kiosk.html", "/admin": "admin.html", "/docs": "docs.html"}


def install(app: FastAPI) -> None:
    app.state.wording = load_wording(app.state.service.settings.pages)
    app.add_route("/wording.json", _wording, include_in_schema=False)
    for path in _PAGES:
        app.add_route(path, _page, include_in_schema=False)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/static", StaticFiles(directory=_FOLDER))


async def _page(request: Request) -> FileResponse:
    return FileResponse(_FOLDER / _PAGES[request.scope["path"]])


async def _wording(request: Request) -> JSONResponse:
    return JSONResponse(request.app.state.wording)
