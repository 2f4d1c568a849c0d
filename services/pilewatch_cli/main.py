"""The `pilewatch` command."""

import typer

app = typer.Typer(
    help="Live monitoring and dynamic design for foundation piles.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
