"""`pilewatch demo`."""

import contextlib
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from pilewatch_cli.commands.options import Host, HttpPort, MqttPort


def _port(context: typer.Context, name: str, port: int) -> int:
    """A default port that is taken gives way to a free one: a system's own Mosquitto often has 1883."""
    from pilewatch_cli.launcher import ports
    from pilewatch_cli.launcher.errors import LaunchError

    source = context.get_parameter_source(name)
    if source is not None and source.name == "DEFAULT":
        try:
            ports.require_free(ports.LOOPBACK, port, name)
        except LaunchError:
            return ports.free_port()
    return port


def demo(
    context: typer.Context,
    data_dir: Annotated[
        Path | None, typer.Option(help="Default: a temporary folder, removed at the end.", readable=False)
    ] = None,
    http_port: HttpPort = 8000,
    mqtt_port: MqttPort = 1883,
    host: Host = "127.0.0.1",
    speed: Annotated[
        float, typer.Option(min=1, max=100, help="Runs the simulated rigs' clocks faster.")
    ] = 1.0,
) -> None:
    """Run everything, with simulated sites and rigs, until Ctrl-C."""
    import httpx

    from pilewatch_cli.launcher.stack import LaunchError, Stack
    from pilewatch_cli.simulator.scenario import scenarios
    from pilewatch_cli.simulator.site import simulated_site

    ports = _port(context, "http_port", http_port), _port(context, "mqtt_port", mqtt_port)
    try:
        with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as running:
            folder = data_dir or running.enter_context(tempfile.TemporaryDirectory(prefix="pilewatch-demo-"))
            stack = running.enter_context(Stack(folder, *ports, host))
            typer.echo("PileWatch is ready. All sites, rigs and readings here are simulated.")
            typer.echo("Each link signs you in as that site's designer.\n")
            for scenario in scenarios():
                site = running.enter_context(
                    simulated_site(stack.connection, scenario, stack.folder.root / "simulated-rigs", speed)
                )
                typer.echo(f"  {site.name}\n  {site.link}\n")
            typer.echo(f"The admin token is in {stack.folder.connection}\nPress Ctrl-C to stop.")
            stack.supervise()
    except LaunchError as error:
        typer.echo(str(error), err=True)
        raise typer.Exit(1) from None
    except httpx.TransportError as error:
        typer.echo(f"The simulated sites could not be set up: {error}", err=True)
        raise typer.Exit(1) from None
    except httpx.HTTPStatusError as error:
        typer.echo(f"The simulated sites could not be set up: {error.response.text}", err=True)
        raise typer.Exit(1) from None
