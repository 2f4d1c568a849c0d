"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DATA_DIR = Path("pilewatch-data")
DataDir = Annotated[
    Path,
    typer.Option(
        help="Holds the database, the broker's queue, secrets and logs.",
        readable=False,
        envvar="PILEWATCH_DATA_DIR",
    ),
]
HttpPort = Annotated[
    int, typer.Option(help="Port of the dashboard and the API.", envvar="PILEWATCH_HTTP_PORT")
]
MqttPort = Annotated[int, typer.Option(help="Port of the broker.", envvar="PILEWATCH_MQTT_PORT")]
Host = Annotated[
    str,
    typer.Option(
        help="Address to listen on. 0.0.0.0 opens the dashboard and the broker to the site network.",
        envvar="PILEWATCH_HTTP_HOST",
    ),
]
