"""Finding, checking and naming network addresses."""

import errno
import random
import socket
from collections.abc import Collection

from pilewatch_cli.launcher.errors import LaunchError

LOOPBACK = "127.0.0.1"
_handed_out: set[int] = set()


def free_port(avoid: Collection[int] = ()) -> int:
    """A loopback port below the range of outgoing connections, which could take it during a restart."""
    chooser = random.SystemRandom()
    for _ in range(1000):
        port = chooser.randrange(15000, 32000)
        if port in _handed_out or port in avoid:
            continue
        try:
            _bind(LOOPBACK, port)
        except OSError:
            continue
        _handed_out.add(port)
        return port
    raise LaunchError(f"No port is free on {LOOPBACK}.")


def require_free(host: str, port: int, option: str, host_option: str = "--host") -> None:
    """Raises LaunchError unless we can listen there. `option` is how the user picks another port."""
    if not host:
        raise LaunchError("--host is empty: give an address of this machine, or 0.0.0.0 for all of them.")
    if not 1 <= port <= 65535:
        raise LaunchError(f"{option} must be between 1 and 65535, not {port}.")
    try:
        _bind(host, port)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code == errno.EADDRINUSE:
            raise LaunchError(
                f"Port {port} is already in use: stop what uses it, or choose another with {option}."
            ) from error
        if code == errno.EACCES:
            raise LaunchError(f"This user may not open port {port}: choose another with {option}.") from error
        raise LaunchError(
            f"Cannot listen on {host!r}: give {host_option} an address of this machine, "
            "or 0.0.0.0 for all of them."
        ) from error


def reachable(host: str) -> str:
    """The address at which this machine reaches a server that listens on `host`."""
    return {"0.0.0.0": LOOPBACK, "::": "::1"}.get(host, host)


def address(host: str, port: int) -> str:
    """HOST:PORT, as this machine reaches it."""
    host = reachable(host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def http_url(host: str, port: int, *, tls: bool = False) -> str:
    return f"{'https' if tls else 'http'}://{address(host, port)}"


def _bind(host: str, port: int) -> None:
    with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
        # As the servers do, so that a connection closed a moment ago does not count.
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        probe.bind((host, port))
        probe.listen()
