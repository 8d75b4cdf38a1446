"""A headset that the running daemon holds, with which `practice` works through the API."""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import quote

from pydantic import ValidationError

from authd.capture.contact import Contact
from authd.capture.devices import choose_device
from authd.challenges.feedback import Practice
from authd.cli.practice.headset import Status
from authd.client import Client, ClientError, Cue
from authd.errors import DeviceBusyError, DeviceUnavailableError, ForbiddenError, NotReadyError
from authd.pictures import DECK, Deal

_ENDINGS = {"daemon_stopping": "the daemon is stopping", "token_revoked": "the token was revoked"}


class DaemonHeadset:
    """One of the daemon's devices. It checks the token at once, so that nobody gets ready for a refusal."""

    is_through_daemon = True

    def __init__(self, client: Client, url: str, device: str | None) -> None:
        self._client = client
        role = client.request("GET", "/session")["role"]
        if role not in ("admin", "enroll"):
            raise ForbiddenError(f"A {role} token may not start a practice.")
        sources = {each["name"]: each["source"] for each in client.devices()}
        self._name = choose_device(sources, device)
        if sources[self._name] == "simulated" and role != "admin":
            raise ForbiddenError("Only an admin token can make a simulated wearer answer.")
        self.introduction = f"Practising with the headset {self._name}, through the daemon at {url}."
        self._latest: dict[str, Any] = {}  # the data of the last status event

    def statuses(self) -> Generator[Status]:
        for event in self._client.device_events(self._name):
            if event.name != "status":
                reason = event.data["reason"]
                raise DeviceUnavailableError(f"The practice cannot go on: {_ENDINGS.get(reason, reason)}.")
            self._latest, device = event.data, event.data["device"]
            if device["busy"]:
                raise DeviceBusyError(
                    f"Device {self._name} is busy with another capture; try again when it ends."
                )
            seconds = device["samples"] / device["rate_hz"] if device["rate_hz"] else 0.0
            contact = [Contact(**each) for each in event.data["contact"]]
            yield Status(self._name, device["source"], device["state"], device["detail"], seconds, contact)

    def throwaway_pictures(self) -> list[str]:
        # The daemon does not say how large its deck is, but every deck has at least these.
        size = self._latest["pictures"]["secret_size"]
        return Deal(size, DECK[: 2 * size]).new_secret()

    def practise(self, pictures: list[str], pace: float | None, show: Callable[[Cue], None]) -> Practice:
        with self._simulated_wearer_answering(pictures):
            answer = self._client.practise(self._name, pictures, on_cue=show, picture_seconds=pace)
        try:
            return Practice.model_validate(answer)
        except ValidationError:
            raise NotReadyError("The daemon is of another release; restart it, and try again.") from None

    @contextmanager
    def _simulated_wearer_answering(self, pictures: list[str]) -> Iterator[None]:
        """Have any simulated wearer answer these pictures during the block, and none after it."""
        person = self._latest["device"]["wearer"]
        if person is None:
            yield
            return
        path = f"/devices/{quote(self._name, safe='')}/wearer"
        self._client.request("PUT", path, {"person": person, "pictures": pictures})
        try:
            yield
        finally:
            with suppress(ClientError):  # a daemon that has stopped has forgotten them already
                self._client.request("PUT", path, {"person": person})
