"""The table of commands."""

import typer

from authd.cli import evaluate

app = typer.Typer(
    help="Enrol and verify people by their EEG. Exit status: 0 done or accepted, 1 rejected, 2 an error.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)
app.command()(evaluate.evaluate)
