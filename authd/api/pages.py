"""Static pages: the kiosk, its admin page and the API reference. They hold no data, so they need no token."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.requests import Request

from authd.challenges.feedback import PACES
from authd.decision import PINS_AN_ATTEMPT
from authd.pictures import FASTEST_PICTURE_SECONDS
from authd.service.verification.kiosk_page import FITTING_SECONDS, MENDING_SECONDS
from authd.wording import load_wording

FOLDER = Path(__file__).parents[1] / "pages"
_PAGES = {"/": "kiosk.html", "/admin": "admin.html", "/docs": "docs.html"}
_RULES = {
    "PINS_AN_ATTEMPT": PINS_AN_ATTEMPT,
    "FITTING_SECONDS": FITTING_SECONDS,
    "MENDING_SECONDS": MENDING_SECONDS,
    "PACES": sorted({FASTEST_PICTURE_SECONDS, *PACES}),
}


def install(app: FastAPI) -> None:
    app.state.wording = load_wording(app.state.service.settings.pages)
    app.add_route("/wording.json", _wording, include_in_schema=False)
    app.add_route("/rules.js", _rules, include_in_schema=False)
    for path in _PAGES:
        app.add_route(path, _page, include_in_schema=False)
    app.mount("/static/swagger", StaticFiles(packages=[("fastapi_offline", "static")]))
    app.mount("/static", StaticFiles(directory=FOLDER))


async def _page(request: Request) -> FileResponse:
    return FileResponse(FOLDER / _PAGES[request.scope["path"]])


async def _wording(request: Request) -> JSONResponse:
    return JSONResponse(request.app.state.wording)


async def _rules(_request: Request) -> Response:
    """A module of the numbers that the pages must share with the daemon."""
    lines = (f"export const {name} = {value};\n" for name, value in _RULES.items())
    return Response("".join(lines), media_type="text/javascript")
