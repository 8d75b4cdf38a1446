"""`users`: list and manage the enrolled people through the running daemon."""

import sys
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal
from urllib.parse import quote

import typer

from authd.cli.common import print_json, print_table, read_pin
from authd.cli.options import DaemonOptions, DisplayName, Options, Pin, positive, possible_pace
from authd.errors import AuthdError, InvalidRequestError

if TYPE_CHECKING:
    from authd.client import Client

_Action = Literal[
    "list",
    "show",
    "set",
    "unlock",
    "suspend",
    "resume",
    "delete",
    "remove-visit",
    "deal-pictures",
    "remove-pictures",
]
_NAMES_NEEDED = {"list": (), "remove-visit": ("USER", "VISIT")}
_FACTOR_NAMES = {"eeg": "EEG", "pictures": "pictures", "pin": "PIN"}
_COPIES = (
    "Their templates and secrets remain in any backup, and in any before-restore file in the state folder. "
    "Their id remains in the audit trail, the feed of decisions and the log until those expire."
)


def users(
    options: DaemonOptions,
    action: Annotated[_Action, typer.Argument()] = "list",
    names: Annotated[list[str] | None, typer.Argument(metavar="[USER] [VISIT]")] = None,
    pin: Pin = None,
    target_far: Annotated[
        float | None, typer.Option(metavar="RATE", help="The user's own target.", callback=positive)
    ] = None,
    threshold: Annotated[str | None, typer.Option(metavar="SCORE", help="The user's own threshold.")] = None,
    display_name: DisplayName = None,
    picture_seconds: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The user's own time for each picture.", callback=possible_pace),
    ] = None,
    clear_picture_seconds: Annotated[
        bool, typer.Option("--clear-picture-seconds", help="Use the site's pace again.")
    ] = False,
    clear_name: Annotated[bool, typer.Option("--clear-name", help="Remove the display name.")] = False,
    clear_pin: Annotated[bool, typer.Option("--clear-pin", help="Remove the PIN.")] = False,
    clear_threshold: Annotated[bool, typer.Option("--clear-threshold", help="Use the site's again.")] = False,
    search: Annotated[str | None, typer.Option(metavar="TEXT", help="List by part of an id or name.")] = None,
) -> None:
    """List, show, change, unlock, suspend, resume or delete users, and deal their pictures.

    The options from --pin to --clear-threshold go with `set USER`. `show USER` lists the ids of their visits.
    A suspended user is rejected, but stays enrolled. `deal-pictures` prints the new pictures this once.
    """
    names, needed = names or [], _NAMES_NEEDED.get(action, ("USER",))
    if len(names) != len(needed):
        raise InvalidRequestError(f"The form is `eeg-authd users {' '.join([action, *needed])}`.")
    given = {"pin": read_pin(pin, confirm=True), "target_far": target_far, "threshold": threshold}
    given |= {"display_name": display_name, "picture_seconds": picture_seconds}
    is_cleared = {
        "pin": clear_pin,
        "display_name": clear_name,
        "threshold": clear_threshold,
        "target_far": clear_threshold,
        "picture_seconds": clear_picture_seconds,
    }
    cleared = [name for name in is_cleared if is_cleared[name]]
    changes = dict.fromkeys(cleared) | {name: value for name, value in given.items() if value is not None}
    if bool(changes) != (action == "set"):
        raise InvalidRequestError("`users set`, and only it, takes a change such as --pin or --target-far.")
    if search is not None and action != "list":
        raise InvalidRequestError("--search goes with `users list`.")
    with options.connect() as client:
        if action == "list":
            _list(list(client.users(search=search)), options, search)
        elif action == "show":
            _show(client, names[0], options)
        elif action == "set":
            user = client.update_user(names[0], **changes)
            options.report(user, f"Changed {names[0]}.{_dropped(user)}{_ways_in(user)}{_still_locked(user)}")
        elif action == "unlock":
            user = client.update_user(names[0], locked=False)
            options.report(user, f"Unlocked {names[0]}.{_ways_in(user)}")
        elif action == "suspend":
            options.report(client.update_user(names[0], suspended=True), f"Suspended {names[0]}.")
        elif action == "resume":
            user = client.update_user(names[0], suspended=False)
            options.report(user, f"Resumed {names[0]}.{_ways_in(user)}{_still_locked(user)}")
        elif action == "delete":
            client.delete_user(names[0])
            options.report({"deleted": names[0]}, f"Deleted {names[0]}. {_COPIES}")
        elif action == "deal-pictures":
            dealt = client.replace_pictures(names[0])
            shown = ", ".join(dealt["pictures"])
            options.report(dealt, f"The pictures of {names[0]}, shown this once: {shown}.{_dropped(dealt)}")
            _warn_if_pictures_do_not_pass(client, names[0])
        elif action == "remove-pictures":
            _remove_pictures(client, names[0], options)
        else:
            client.remove_visit(names[0], names[1])
            options.report({"removed": names[1]}, f"Removed that visit of {names[0]}.")


def _remove_pictures(client: "Client", user_id: str, options: Options) -> None:
    visits_before = client.user(user_id)["visits"]
    client.remove_pictures(user_id)
    user = client.user(user_id)
    removed = {"removed": "pictures", "visits_dropped": max(0, visits_before - user["visits"])}
    options.report(removed, f"Removed the pictures of {user_id}.{_dropped(removed)}{_ways_in(user)}")


def _dropped(answer: dict[str, Any]) -> str:
    """Return a sentence to add if visits went with an old secret."""
    count = answer.get("visits_dropped")
    return f" Dropped the learned visits that the old secret vouched for: {count}." if count else ""


def _still_locked(user: dict[str, Any]) -> str:
    """Return a sentence to add if a lock outlasts the change."""
    waits = [
        user.get(name, 0) for name in ("locked_seconds", "pin_locked_seconds", "pictures_locked_seconds")
    ]
    return f" A lock stays for {max(waits)} s, unless you run `eeg-authd users unlock`." if any(waits) else ""


def _list(listed: list[dict[str, Any]], options: Options, search: str | None = None) -> None:
    if options.as_json:
        return print_json(listed)
    if not listed and search:
        return print("No id or display name has that in it.")
    if not listed:
        return print("Nobody is enrolled; `eeg-authd enroll USER` enrols the wearer.")
    return print_table(
        ["User", "Enrolled", "Headsets", "Visits", "PIN", "Pictures", "Pace", "Failures", "State", "Name"],
        (
            [
                user["user_id"],
                user["created_at"][:10],
                ", ".join(user["headsets"]),
                user["visits"],
                "yes" if user["has_pin"] else "no",
                _pictures(user),
                _pace(user),
                user["failures"],
                _state(user),
                user.get("display_name"),
            ]
            for user in listed
        ),
    )


def _pictures(user: dict[str, Any]) -> str:
    """A daemon that has not been restarted since an upgrade sends neither field."""
    return "outdated" if user.get("pictures_outdated") else "yes" if user.get("has_pictures") else "no"


def _pace(user: dict[str, Any]) -> str:
    seconds = user.get("picture_seconds")
    return "site's" if seconds is None else f"{seconds:g} s"


def _state(user: dict[str, Any]) -> str:
    states = {
        "damaged": user["damaged"],
        "suspended": user.get("suspended"),
        f"locked for {user['locked_seconds']} s": user["locked"],
        f"PIN locked for {user.get('pin_locked_seconds')} s": user.get("pin_locked_seconds"),
        f"pictures locked for {user.get('pictures_locked_seconds')} s": user.get("pictures_locked_seconds"),
        "no way in": user.get("ways_in") == [],
    }
    return next((state for state, holds in states.items() if holds), "ok")


def _ways_in(user: dict[str, Any]) -> str:
    """Return a space and a sentence on how the user gets in, or nothing if the daemon is too old to say."""
    if "ways_in" not in user:
        return ""
    if not user["ways_in"]:
        return " They are suspended." if user["suspended"] else " They have no way in."
    ways = [" and ".join(_FACTOR_NAMES[factor] for factor in way) for way in user["ways_in"]]
    when = ", once their lockout is over" if user["locked"] else ""
    return f" They can sign in by {', or by '.join(ways)}{when}."


def _warn_if_pictures_do_not_pass(client: "Client", user_id: str) -> None:
    with suppress(AuthdError):  # the pictures are dealt and shown, so this must not fail the command
        newcomer = client.request("GET", f"/newcomers/{quote(user_id, safe='')}")
        if not any("pictures" in way for way in newcomer["ways_in"]):
            print(
                f"Warning: these pictures do not let {user_id} in. They are suspended, policy.pictures is "
                "off, or the policy also needs a PIN or a visit that they lack.",
                file=sys.stderr,
            )


def _show(client: "Client", user_id: str, options: Options) -> None:
    user, visits = client.user(user_id), client.visits(user_id)
    if options.as_json:
        return print_json({"user": user, "visits": visits})
    _list([user], options)
    if ways_in := _ways_in(user):
        print(ways_in.strip())
    for name in ("target_far", "threshold"):
        if user[name] is not None:
            print(f"Own {name}: {user[name]:g}")
    print()
    columns = ["visit_id", "created_at", "headset", "task", "origin", "seconds"]
    return print_table(
        ["Visit", "Time", "Headset", "Task", "Origin", "Seconds", "In use"],
        (
            [*(visit[column] for column in columns), "yes" if visit.get("in_use", True) else "no"]
            for visit in visits
        ),
    )
