"""`pilewatch publish`: a rig's readings from standard input, through a spool on disk."""

import json
import sqlite3
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from pilewatch_cli.terminal import UNUSABLE_INPUT, write_utf8


def publish(
    username: Annotated[
        str, typer.Option(help="The rig's login, SITE.RIG.", envvar="PILEWATCH_RIG_USERNAME")
    ],
    password: Annotated[
        str, typer.Option(help="Better given as the variable.", envvar="PILEWATCH_RIG_PASSWORD")
    ],
    host: Annotated[str, typer.Option(help="The broker.", envvar="PILEWATCH_MQTT_HOST")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, envvar="PILEWATCH_MQTT_PORT")] = 1883,
    spool: Annotated[Path, typer.Option(help="Holds readings until their receipt.")] = Path(
        "pilewatch-spool.sqlite"
    ),
) -> None:
    """Send JSON lines from standard input as a rig, resending each until its receipt. Prints work orders."""
    from pilewatch.broker.publisher import Publisher
    from pilewatch.formats.decoding import decode
    from pilewatch.model.base import InputError

    def show(order: dict[str, Any]) -> None:
        write_utf8(json.dumps(order, ensure_ascii=False))

    try:
        publisher = Publisher(host, port, username, password, spool, show)
    except sqlite3.Error as error:
        typer.echo(f"{spool} cannot be used as the spool: {error}", err=True)
        raise typer.Exit(UNUSABLE_INPUT) from None
    unreadable = 0
    with publisher:
        for number, line in enumerate(sys.stdin.buffer, 1):
            try:
                content = json.loads(decode(line)) if line.strip() else []
                publisher.publish(*(content if isinstance(content, list) else [content]))
            except (InputError, ValueError, TypeError):
                unreadable += 1
                typer.echo(
                    f"line {number} is not a reading in JSON, and was not sent: {line[:200]!r}", err=True
                )
        while not publisher.flush(1):
            if publisher.refused:
                typer.echo(
                    f"The broker refused the login: {publisher.refused}. The readings stay in {spool}.",
                    err=True,
                )
                raise typer.Exit(1)
    raise typer.Exit(UNUSABLE_INPUT if unreadable else 0)
