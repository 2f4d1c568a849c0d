"""Tries a database before the services are started on it."""

import re

import psycopg
from psycopg.conninfo import conninfo_to_dict

_FORM = "it should read postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with special characters %-encoded."


def why_malformed(database_url: str) -> str | None:
    """libpq's own messages quote the URL, or the piece of a password that it took for a host or a port."""
    try:
        parts = conninfo_to_dict(database_url)
    except (psycopg.Error, ValueError):
        return _FORM
    host, port = (str(parts.get(name, "")) for name in ("host", "port"))
    misread = (
        "@" in host.lstrip("@") or "@" in str(parts.get("dbname", "")) or not re.fullmatch(r"[\d,]*", port)
    )
    return _FORM if misread else None


def why_unreachable(database_url: str) -> str | None:
    """One line without the password, or None if we can log in."""
    if malformed := why_malformed(database_url):
        return malformed
    try:
        psycopg.connect(database_url, connect_timeout=5).close()
    except psycopg.OperationalError as error:
        return str(error).splitlines()[0].removeprefix("connection failed: ")
    except (psycopg.Error, ValueError):
        return _FORM
    return None
