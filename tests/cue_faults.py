"""Faults in the cue stream of a daemon that runs in the test's process."""

from authd.api.events import PushedStream
from authd.errors import RateLimitedError

# Slow enough that a client can hang up before any evidence is weighed.
SLOW_DESK = {"desk": {"driver": "simulated", "speed": 5}}


def refuse_cues(monkeypatch):
    def refuse(*_):
        raise RateLimitedError("Too many event streams are open; close one.", retry_after=5)

    monkeypatch.setattr(PushedStream, "__init__", refuse)


def cut_cues(monkeypatch):
    """End each stream in place of its first cue."""

    async def ending_at_the_first_cue(stream):
        async for text in all_events(stream):
            if text.startswith("event: cue"):
                return
            yield text

    all_events = PushedStream._events
    monkeypatch.setattr(PushedStream, "_events", ending_at_the_first_cue)
