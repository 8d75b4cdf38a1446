"""The table of commands."""

from typing import Annotated

import typer

from authd.cli import attempts, daemon, evaluate, fit_prior, headsets, recordings, site, tokens, users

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


for command in (
    daemon.demo,
    daemon.serve,
    daemon.doctor,
    attempts.enroll,
    attempts.verify,
    attempts.identify,
    users.users,
    headsets.devices,
    headsets.monitor,
    recordings.record,
    recordings.replay,
    recordings.inspect,
    evaluate.evaluate,
    site.calibrate,
    fit_prior.fit_prior,
    site.backup,
    site.restore,
):
    app.command()(command)
app.add_typer(tokens.app, name="token")
app.add_typer(site.key_app, name="key")
