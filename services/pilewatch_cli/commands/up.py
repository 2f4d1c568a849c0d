"""`pilewatch up`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer


def up(
    data_dir: Annotated[
        Path, typer.Option(help="Holds the database, the broker's queue, secrets and logs.", readable=False)
    ] = Path("pilewatch-data"),
    http_port: Annotated[
        int, typer.Option(help="Port of the dashboard and the API.", envvar="PILEWATCH_HTTP_PORT")
    ] = 8000,
    mqtt_port: Annotated[int, typer.Option(help="Port of the broker.", envvar="PILEWATCH_MQTT_PORT")] = 1883,
    host: Annotated[
        str,
        typer.Option(
            help="Address to listen on. 0.0.0.0 opens the dashboard and the broker to the site network.",
            envvar="PILEWATCH_HTTP_HOST",
        ),
    ] = "127.0.0.1",
) -> None:
    """Run the database, the broker and the three services, until Ctrl-C."""
    from pilewatch_cli.launcher.stack import LaunchError, Stack

    try:
        with contextlib.suppress(KeyboardInterrupt), Stack(data_dir, http_port, mqtt_port, host) as stack:
            connection = stack.connection
            typer.echo(
                f"PileWatch is ready at {connection.url}\n"
                f"The admin token is in {stack.folder.connection}\n"
                f"Rigs connect to MQTT port {connection.mqtt_port}. Logs are in {stack.folder.logs}\n"
                "Press Ctrl-C to stop."
            )
            stack.supervise()
    except LaunchError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None
