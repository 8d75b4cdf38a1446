"""The table of commands."""

from typing import Annotated

import typer

from authd.cli import attempts, daemon, evaluate, headsets, recordings, restore, setup, site, tokens, users
from authd.cli.fit_prior import fit_prior
from authd.cli.options import flattened
from authd.cli.practice.command import practice
from authd.cli.study import study

app = typer.Typer(
    help="Enrol and verify people by their EEG. Exit status: 0 done or accepted, 1 rejected, 2 an error.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("eeg-authd", version("eeg-authd"))
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Typer needs a function to hang the options before a command on."""


app.add_typer(token_app := typer.Typer(help="Create, list and revoke API tokens."), name="token")
app.add_typer(key_app := typer.Typer(help="Rotate the key that encrypts the store."), name="key")
for command in (
    daemon.demo,
    setup.setup,
    daemon.serve,
    daemon.doctor,
    practice,
    attempts.enroll,
    attempts.verify,
    attempts.identify,
    users.users,
    headsets.devices,
    headsets.monitor,
    recordings.record,
    recordings.replay,
    recordings.inspect,
    study,
    evaluate.evaluate,
    site.calibrate,
    fit_prior,
    site.backup,
    restore.restore,
):
    app.command()(flattened(command))
token_app.command()(flattened(tokens.create))
token_app.command()(flattened(tokens.code))
token_app.command("list")(flattened(tokens.list_tokens))
token_app.command()(flattened(tokens.revoke))
key_app.command()(flattened(site.rotate))
