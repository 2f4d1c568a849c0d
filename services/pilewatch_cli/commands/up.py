"""`pilewatch up`."""

import contextlib

import typer

from pilewatch_cli.commands.options import DATA_DIR, DataDir, Host, HttpPort, MqttPort


def up(
    data_dir: DataDir = DATA_DIR,
    http_port: HttpPort = 8000,
    mqtt_port: MqttPort = 1883,
    host: Host = "127.0.0.1",
) -> None:
    """Run the database, the broker and the three services, until Ctrl-C."""
    from pilewatch_cli.launcher.stack import LaunchError, Stack

    try:
        with contextlib.suppress(KeyboardInterrupt), Stack(data_dir, http_port, mqtt_port, host) as stack:
            connection = stack.connection
            over = " over TLS" if connection.mqtt_tls else ""
            typer.echo(
                f"PileWatch is ready at {connection.url}\n"
                f"The admin token is in {stack.folder.connection}\n"
                f"Rigs connect to MQTT port {connection.mqtt_port}{over}. Logs are in {stack.folder.logs}\n"
                "Press Ctrl-C to stop."
            )
            stack.supervise()
    except LaunchError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None
