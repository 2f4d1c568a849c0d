"""Tries a database before the services are started on it."""

import psycopg


def why_unreachable(database_url: str) -> str | None:
    """One line without the password, or None if we can log in."""
    try:
        psycopg.connect(database_url, connect_timeout=5).close()
    except psycopg.OperationalError as error:
        return str(error).splitlines()[0].removeprefix("connection failed: ")
    except (psycopg.Error, ValueError):
        # The parser's own message quotes the URL.
        return (
            "it should read postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with special characters %-encoded."
        )
    return None
