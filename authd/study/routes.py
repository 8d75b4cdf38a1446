"""Serves the study's page, from a throwaway daemon that has no users and no route to sign anyone in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Literal

from fastapi import APIRouter, Request
from fastapi.responses import FileResponse
from pydantic import Field
from starlette.types import ASGIApp

from authd.api import devices, pages, pictures
from authd.api.access import EnrollToken
from authd.api.app import create_app
from authd.api.fields import Body, Name
from authd.api.submissions import until_client_leaves
from authd.capture.devices import await_streaming
from authd.service.core import Service
from authd.settings import PagesSettings, PolicySettings
from authd.study.host import Host
from authd.study.plan import DEAL
from authd.throwaway import new_token, throwaway_daemon
from drivers.config import DeviceConfig
from models.answers.gestures import GESTURES, Gesture

_DEVICE = "headset"
_LATEST_DAY = 36_500

View = dict[str, Any]


class Who(Body):
    code: str | None = Field(default=None, max_length=200)


class Arrival(Who):
    consent: Literal[True]
    day: int | None = Field(default=None, ge=0, le=_LATEST_DAY)


class Answer(Body):
    pictures: list[Name] = Field(default=[], max_length=len(DEAL.deck))
    gesture: Gesture | None = None


@contextmanager
def serving_page(host: Host, headset: DeviceConfig, wording: PagesSettings, port: int) -> Iterator[str]:
    """Serve the page during the block, and yield its address once the headset streams."""
    with throwaway_daemon(port, {_DEVICE: headset}, PolicySettings(), wording, partial(_app, host)) as daemon:
        await_streaming(daemon.devices[_DEVICE].reader)
        yield f"{daemon.settings.server.url}/#token={new_token(daemon, 'enroll', 'study')}"


def _app(host: Host, service: Service) -> ASGIApp:
    router, device = APIRouter(), service.devices[_DEVICE]
    view = partial(_view, host, device.source)

    @router.get("/")
    def page() -> FileResponse:
        return FileResponse(pages.FOLDER / "study.html")

    @router.get("/study")
    def progress(_token: EnrollToken) -> View:
        return view()

    @router.post("/study/day")
    def day(_token: EnrollToken, who: Who) -> View:
        return {"day": host.day_of(who.code or "")}

    @router.post("/study/sitting")
    def begin(_token: EnrollToken, arrival: Arrival) -> View:
        host.begin(device, arrival.code, arrival.day)
        return view()

    @router.post("/study/steps/{number}")
    async def take_step(request: Request, token: EnrollToken, number: int, answer: Answer) -> View:
        def work(is_cancelled: Callable[[], bool]) -> View:
            host.take_step(number, answer.pictures, answer.gesture, is_cancelled)
            return view()

        return await until_client_leaves(request, service, token, work)

    @router.post("/study/steps/{number}/skip")
    def skip_step(_token: EnrollToken, number: int) -> View:
        host.skip_step(number)
        return view()

    @router.post("/study/stop")
    def stop(_token: EnrollToken) -> View:
        host.stop()
        return view()

    @router.post("/study/withdraw")
    def withdraw(_token: EnrollToken, who: Who) -> View:
        host.withdraw(who.code)
        return view()

    @router.post("/study/leave", status_code=204)
    def leave(_token: EnrollToken) -> None:
        host.has_page_left.set()

    return create_app(service, [router, devices.router, pictures.router])


def _view(host: Host, source: str) -> View:
    """Return all that the page needs to show the next screen. authd/pages/study/state.js has its type."""
    view: View = {
        "device": _DEVICE,
        "source": source,
        "gestures": GESTURES,
        "cue_mode": host.design.cue_mode,
        "secret_size": DEAL.secret_size,
        "ending": host.ending,
        "sitting": None,
    }
    if sitting := host.sitting:
        step = sitting.step
        view["sitting"] = {
            "code": sitting.person.code,
            "has_runs": sitting.has_runs,
            "day": sitting.session.day,
            "may_skip": sitting.may_skip,
            "gesture": sitting.person.gesture or GESTURES[0],
            "steps": len(sitting.steps),
            "steps_done": sitting.steps_done,
            "step": step and vars(step) | {"pictures": sitting.pictures_named_by(step)},
            "last_reading": sitting.last_reading,
        }
    return view
