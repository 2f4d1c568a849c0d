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
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="Default: 1883, or 8883 with TLS.", envvar="PILEWATCH_MQTT_PORT"),
    ] = None,
    spool: Annotated[Path, typer.Option(help="Holds readings until their receipt.")] = Path(
        "pilewatch-spool.sqlite"
    ),
    tls: Annotated[
        bool,
        typer.Option(
            "--tls", help="TLS, with a public authority's certificate.", envvar="PILEWATCH_MQTT_TLS"
        ),
    ] = False,
    ca_file: Annotated[
        Path | None,
        typer.Option(
            help="TLS, with this authority's certificate.", envvar="PILEWATCH_MQTT_CA_FILE", readable=False
        ),
    ] = None,
) -> None:
    """Send JSON lines from standard input as a rig, resending each until its receipt. Prints work orders."""
    from pilewatch.broker.publisher import Publisher
    from pilewatch.formats.decoding import decode
    from pilewatch.model.base import InputError
    from pilewatch.tls import TlsError, trusting

    def show(order: dict[str, Any]) -> None:
        write_utf8(json.dumps(order, ensure_ascii=False))

    try:
        context = trusting(ca_file) if tls or ca_file else None
        publisher = Publisher(
            host, port or (8883 if context else 1883), username, password, spool, show, context
        )
    except TlsError as error:
        typer.echo(f"--ca-file: {error}.", err=True)
        raise typer.Exit(UNUSABLE_INPUT) from None
    except sqlite3.Error as error:
        typer.echo(f"{spool} cannot be used as the spool: {error}", err=True)
        raise typer.Exit(UNUSABLE_INPUT) from None
    unreadable, told = 0, None

    def is_shut_out() -> bool:
        """Says why as soon as it is known, since a rig's input may never end."""
        nonlocal told
        why = None
        if publisher.distrusted:
            why = f"The broker's certificate was refused: {publisher.distrusted}"
        elif publisher.refused:
            why = f"The broker refused the login: {publisher.refused}"
        if why and why != told:
            typer.echo(f"{why}. The readings stay in {spool}.", err=True)
        told = why
        return why is not None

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
            is_shut_out()
        while not publisher.flush(1):
            if is_shut_out():
                raise typer.Exit(1)
    raise typer.Exit(UNUSABLE_INPUT if unreadable else 0)
