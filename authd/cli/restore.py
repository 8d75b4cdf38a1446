"""`restore`: puts a backup in the store, and says all that this changes of who can get in."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from authd.cli.common import progress, shell_actor
from authd.cli.options import Options

if TYPE_CHECKING:
    from authd.store.restoring.restore import Restored


def restore(
    options: Options,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Made by `backup`.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first, even on a terminal.")] = False,
    roll_back: Annotated[
        bool,
        typer.Option(
            "--roll-back",
            help="Also undo later changes to users' secrets, suspensions, thresholds and visits.",
        ),
    ] = False,
) -> None:
    """Replace the store's users with those of a backup."""
    from authd.store.restoring.restore import restore as restore_store

    if not yes and sys.stdin and sys.stdin.isatty():
        question = (
            f"This replaces every user with those in {file}. People enrolled since then are removed, and "
            "people deleted since then come back. Later PINs, pictures and suspensions are "
            f"{'undone' if roll_back else 'kept'}. Go on?"
        )
        typer.confirm(question, abort=True, err=True)
    with progress("Restoring", None):
        restored = restore_store(options.settings.store, file, shell_actor(), roll_back=roll_back)
    result = {
        "users": restored.users,
        "replaced": restored.safety_copy,
        "removed": restored.removed,
        "brought_back": restored.brought_back,
        "not_restored": restored.not_restored,
        "emptied": restored.emptied,
        "overwritten": restored.overwritten,
        "damaged": restored.damaged,
        "new_tokens": [token.id for token in restored.new_tokens],
    }
    options.report(result, "\n".join(_describe(restored, file)))


def _describe(restored: "Restored", file: Path) -> Iterator[str]:
    yield f"Restored {restored.users} users from {file}, and the site's thresholds."
    if restored.removed:
        yield f"Removed, as the backup lacks them: {', '.join(restored.removed)}."
    if restored.brought_back:
        yield (
            f"Brought back, although this store had deleted them or never had them: "
            f"{', '.join(restored.brought_back)}. Delete any who should not get in."
        )
    if restored.not_restored:
        yield (
            f"Not restored, as these were changed after the backup: {_listed(restored.not_restored)}. "
            "To undo those changes too, restore again with --roll-back."
        )
    if restored.emptied:
        yield (
            f"This store no longer has the later ones of {', '.join(restored.emptied)}, so they come back "
            "without what is named above, and suspended if a suspension is named."
        )
    if restored.damaged:
        yield (
            f"Damaged in the backup: {', '.join(restored.damaged)}. Restore another backup, or delete them "
            "and enrol them again."
        )
    if restored.overwritten:
        yield f"The backup's now apply in place of the store's: {_listed(restored.overwritten)}."
    if restored.new_tokens:
        named = ", ".join(f"{token.role} {token.actor}" for token in restored.new_tokens)
        yield f"These tokens now work here: {named}."
    if restored.new_tokens or restored.safety_copy is None:
        yield (
            "This store cannot know what was done on another machine after the backup. If a token was "
            "revoked there, or a user was deleted, suspended or given a new secret, do that again."
        )
    if restored.safety_copy:
        yield f"What it replaced is in {restored.safety_copy}; delete that once you are sure."


def _listed(subjects_by_user: Mapping[str, Sequence[str]]) -> str:
    """Write each user with what changed, as in "ada (PIN, visits)"."""
    described = []
    for user_id, subjects in subjects_by_user.items():
        names = ["PIN" if subject == "pin" else subject for subject in subjects]
        described.append(f"{user_id} ({', '.join(names)})")
    return ", ".join(described)
