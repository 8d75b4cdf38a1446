"""Opens the captures that verification, enrolment, identification and practice listen to."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from authd.capture.cued import CuedCapture
from authd.capture.live import LiveCapture
from authd.capture.uploaded import UploadedCapture
from authd.service.calls import Call
from authd.service.core import Service
from authd.service.devices.managed import ManagedDevice
from authd.store.visits import Origin, Visit
from models.answers.cues import Cue
from models.fingerprint import fingerprint
from models.methods.base import prepared
from models.windows import Windows

Capture = LiveCapture | UploadedCapture

# A placeholder. A probe gets its true origin only if it is learned, from the secret that passed.
PROBE_ORIGIN: Origin = "pin"

_LATE_ANSWER_SECONDS = 2  # after the last cue's time is up
_SCREEN_SECONDS = 2  # how far back a screen shows the signal


@contextmanager
def capturing(service: Service, call: Call, device: ManagedDevice | None, action: str) -> Iterator[Capture]:
    """Open a capture of plain EEG from the device or, if there is none, from the call's recordings."""
    if device is None:
        yield UploadedCapture(call.recordings, service.policy.max_verify_seconds)
    else:
        with device.capture(action, call.is_cancelled) as capture:
            yield capture


@contextmanager
def capturing_answers(
    service: Service, call: Call, device: ManagedDevice, action: str
) -> Iterator[CuedCapture]:
    """Open a capture that can show cues, and keep its signal from everyone else.

    Whoever saw both the cues and the signal would learn the secret. So no screen gets the signal until a
    little after the capture, and an earlier wearer's presence ends, since it would react to the answers.

    The cues of every action but `verify` go out marked as a practice. Its caller is told what was answered,
    so a wearer who took it for a sign-in would give their secret away.
    """

    def announce(cue: Cue) -> None:
        device.cues.announce(replace(cue, practice=action != "verify"))

    with device.capture(action, call.is_cancelled) as live:
        settle_seconds = device.settling.seconds_left(device.reader)
        capture = CuedCapture(live, device.reader, announce, settle_seconds, service.answer_model)
        with _hiding_answers(device, capture):
            service.grants.supersede(device.name, None)
            yield capture
        device.settling.note_finish(device.reader)


@contextmanager
def _hiding_answers(device: ManagedDevice, capture: CuedCapture) -> Iterator[None]:
    """Keep the signal from screens and from the next challenge's start, until no answer can be in it.

    A capture that stops during a cue may still be answered for the rest of that cue's time.
    """
    rate_hz = capture.profile.rate_hz

    def rows_to_last_answer() -> int:
        return capture.signal.rows_due + round(_LATE_ANSWER_SECONDS * rate_hz)

    with device.reader.hiding_signal(lambda: rows_to_last_answer() + round(_SCREEN_SECONDS * rate_hz)):
        try:
            yield
        finally:
            device.settling.note_answers(device.reader, rows_to_last_answer())


def checks_replay(service: Service, device: ManagedDevice | None) -> bool:
    """Say whether signal from this device, or from an upload, must be new."""
    return device.replay_check if device else service.policy.replay_check


def as_visit(service: Service, capture: Capture, heard: Windows, task: str, origin: Origin) -> Visit:
    """Put what was heard in the form that is scored and may be stored, which holds no raw EEG."""
    return Visit(prepared(service.method, heard), fingerprint(heard), task, origin, capture.profile.source)
