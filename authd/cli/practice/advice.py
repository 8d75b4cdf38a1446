"""Puts the result of a practice into plain sentences: what was seen, and what to do next."""

from collections.abc import Callable

from authd.challenges.feedback import Practice
from authd.cli.practice.headset import Status
from authd.cli.practice.screen import wrapped

_GESTURES = {"blink": "blink", "slow_blink": "slow blink", "clench": "clench", "brow": "raised brow"}
_UNHURRIED_SECONDS = 6.0  # a pace at which someone who answers up to 4 s late, and unevenly, reads well
_NO_HEADSET = {
    "simulated": "This headset and its wearer are simulated, so the result says nothing about a real one.",
    "replay": "This was a replayed recording, so the result says nothing about a headset or a wearer.",
}


def describe(result: Practice, fitted: Status, command_at: Callable[[float], str]) -> str:
    """Return the whole report. `command_at` gives the command that practises again at a pace."""
    whose = "your" if fitted.source == "headset" else f"the {_signal(fitted)}"
    paragraphs = [_about_headset(result, fitted), _about_gesture(result, whose)]
    if fitted.source != "replay":  # nobody can tell a recording to do better
        paragraphs.append(_remedy(result))
    lines = [wrapped(each) for each in paragraphs if each]
    if result.finding == "reads_well":
        lines.append(_about_pace(result))
    elif fitted.source != "replay" and (pace := _slower_pace(result)):
        reason = "A late answer can look like none. " if result.finding == "no_gesture" else ""
        lines.append(f"{reason}To try {pace:g} s a picture, run:\n    {command_at(pace)}")
    return "\n\n".join(lines)


def _signal(fitted: Status) -> str:
    return "simulated" if fitted.source == "simulated" else "recorded"


def _about_headset(result: Practice, fitted: Status) -> str:
    if fitted.source in _NO_HEADSET:
        return _NO_HEADSET[fitted.source]
    if not fitted.poor_contact:
        return "Your headset works."
    # Without one good electrode or a gesture, nothing shows that the signal came from a head.
    is_proven = result.gesture is not None or len(fitted.poor_contact) < len(fitted.contact)
    verdict = "Your headset works" if is_proven else "Your headset sends a signal"
    return f"{verdict}, but its contact was poor. {fitted.contact_advice}"


def _about_gesture(result: Practice, whose: str) -> str:
    if result.gesture is None or result.lag_seconds is None:
        return f"No gesture was seen in answer to the pictures, at {result.picture_seconds:g} s a picture."
    gesture = f"{whose} {_GESTURES[result.gesture]}".capitalize()
    verdicts = {
        "reads_well": "reads well",
        "faint": "was seen, but it is weak, or hard to tell from natural blinks",
        "late": f"was seen, but it comes too late for {result.picture_seconds:g} s a picture",
        "other_pictures": "is clear and in time, but it did not answer just the marked pictures",
    }
    return (
        f"{gesture} {verdicts[result.finding]}. Its clarity was {result.clarity:.0%}, "
        f"and it began about {result.lag_seconds:.2f} s after each picture."
    )


def _remedy(result: Practice) -> str:
    """Say what to change, other than the pace. The text is empty if there is nothing."""
    if result.finding == "faint":
        others = [f"a {name}" for key, name in _GESTURES.items() if key not in ("blink", result.gesture)]
        firmer = "Blink more firmly" if result.gesture == "blink" else "Make it more firmly"
        return f"{firmer}, and keep still in between, or try {', '.join(others[:-1])} or {others[-1]}."
    if result.finding == "no_gesture":
        return (
            "Try again, and blink firmly as soon as a marked picture comes. If you did, check the headset's "
            "fit, or try a slow blink, a raised brow or a clench."
        )
    if result.finding == "other_pictures":
        slips = [
            f"No answer came for {', '.join(result.missed)}." if result.missed else "",
            f"An answer came for {', '.join(result.extra)}." if result.extra else "",
        ]
        return " ".join([*filter(None, slips), "Try again, and answer only the marked ones."])
    if result.finding == "late" and _slower_pace(result) is None:
        return "Answer sooner if you can, or try a gesture that you can make more quickly."
    return ""


def _slower_pace(result: Practice) -> float | None:
    """Return a slower pace that is worth a try, or None if the pace is not to blame."""
    pace = _UNHURRIED_SECONDS if result.finding == "no_gesture" else result.suggested_picture_seconds
    return pace if pace and pace > result.picture_seconds else None


def _about_pace(result: Practice) -> str:
    pace = f"{result.suggested_picture_seconds:g}"
    suggestion = (
        f"The suggested pace is {pace} s a picture. Allow a little more until the pictures are known by "
        "heart, as a sign-in marks none. To set it for one person, run:"
    )
    return (
        f"{wrapped(suggestion)}\n    eeg-authd users set USER --picture-seconds {pace}\n"
        f"For everyone, set policy.picture_seconds to {pace} in the settings."
    )
