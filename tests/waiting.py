"""Waiting for a condition, in place of sleeping for as long as it usually takes."""

import os
import select
import time

# Only a test that fails waits this long, so it can be ample for the busiest machine.
PATIENCE_SECONDS = 120
_SHORTEST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.01, 0.1


def eventually(condition, seconds=PATIENCE_SECONDS):
    """Call the condition until its result is truthy, and return that result.

    Give `seconds` only where a fault would also make the condition hold, but later.
    The pauses grow with the wait, since asking often takes the processor from what is being waited for.
    """
    began = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - began
        assert waited < seconds, "the condition never held"
        time.sleep(min(_SHORTEST_PAUSE_SECONDS + waited / 5, _LONGEST_PAUSE_SECONDS))
    return result


def terminal_watcher(screen):
    """Return a function that reads a pty until it has shown some words, and returns all that it has shown."""
    shown = bytearray()

    def await_words(words):
        while words.encode() not in shown:
            assert select.select([screen], [], [], PATIENCE_SECONDS)[0], shown.decode()
            shown.extend(os.read(screen, 4096))
        return shown.decode(errors="replace")

    return await_words
