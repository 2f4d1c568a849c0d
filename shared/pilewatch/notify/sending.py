"""One attempt at one receiver, bounded as a whole, however slowly the receiver answers."""

import asyncio
import ssl
from functools import cache

from pilewatch.model.channel import MailAddress, WebAddress
from pilewatch.notify.message import Message
from pilewatch.notify.outcome import Outcome, failed, unreachable

PATIENCE_S = 15


@cache
def _tls() -> ssl.SSLContext:
    """Trusts SSL_CERT_FILE if that is set, and otherwise certifi's authorities."""
    import httpx

    return httpx.create_ssl_context()


async def _send(address: WebAddress | MailAddress, message: Message, patience_s: float) -> Outcome:
    # Imported here, so that a service with no channel never loads their libraries.
    from pilewatch.notify import mail, web

    tls = _tls()
    async with asyncio.timeout(patience_s):
        if isinstance(address, MailAddress):
            return await mail.send(address, message, tls)
        return await web.send(address, message, tls)


def send(address: WebAddress | MailAddress, message: Message, patience_s: float = PATIENCE_S) -> Outcome:
    """Raises nothing: an error's text and traceback may hold the address."""
    try:
        return asyncio.run(_send(address, message, patience_s))
    except TimeoutError:
        return failed("timeout", seconds=round(patience_s))
    except Exception as error:
        return unreachable(error)
