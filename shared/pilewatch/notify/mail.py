"""E-mail, as plain text and as HTML."""

import ssl
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid
from html import escape

import aiosmtplib

from pilewatch.model.base import note
from pilewatch.model.channel import MailAddress
from pilewatch.notify.layout import Paragraph, as_text, paragraphs
from pilewatch.notify.message import Message
from pilewatch.notify.outcome import DELIVERED, Outcome, failed, quoted

MOST_BYTES = 50_000


def _html(paragraph: Paragraph) -> str:
    head, *details = map(escape, paragraph.lines)
    link = [f'<a href="{escape(paragraph.url)}">{escape(paragraph.url)}</a>'] if paragraph.url else []
    return f"<p>{'<br>'.join((f'<strong>{head}</strong>', *details, *link))}</p>"


def compose(address: MailAddress, message: Message) -> EmailMessage:
    mail = EmailMessage(SMTP.clone(cte_type="7bit"))
    # "=?" would begin an encoded word, which can hide a line break.
    mail["Subject"] = message.title.replace("=?", "= ?")
    mail["From"] = f"PileWatch <{address.sender}>"
    mail["To"] = ", ".join(address.recipients)
    mail["Date"] = formatdate(usegmt=True)
    mail["Message-ID"] = make_msgid(domain=address.sender.rpartition("@")[2])
    mail["Auto-Submitted"] = "auto-generated"
    body = paragraphs(message, MOST_BYTES)
    mail.set_content(as_text(message.title, body))
    page = "\n".join((f"<h3>{escape(message.title)}</h3>", *map(_html, body)))
    mail.add_alternative(f'<html lang="{message.language}"><body>\n{page}\n</body></html>', subtype="html")
    return mail


async def send(address: MailAddress, message: Message, tls: ssl.SSLContext) -> Outcome:
    client = aiosmtplib.SMTP(
        hostname=address.host,
        port=address.port,
        username=address.username,
        password=address.password,
        use_tls=address.security == "tls",
        start_tls=address.security == "starttls",
        tls_context=tls,
        local_hostname=address.sender.rpartition("@")[2],
        timeout=None,
    )
    try:
        await client.connect()
        refused, _ = await client.send_message(compose(address, message))
    except aiosmtplib.SMTPRecipientsRefused as error:
        return _refusal(error.recipients[0], address)
    except aiosmtplib.SMTPResponseException as error:
        return _refusal(error, address)
    except aiosmtplib.SMTPException as error:
        if isinstance(error, OSError):
            raise
        return failed("smtp_lacks", answer=quoted(error.message, address.secrets()))
    finally:
        # With no QUIT to wait for: a server that hangs there has the message, and must not get it twice.
        client.close()
    return Outcome(True, note("delivery.some_refused", who=", ".join(refused))) if refused else DELIVERED


def _refusal(error: aiosmtplib.SMTPResponseException, address: MailAddress) -> Outcome:
    if not 200 <= error.code < 600:
        return failed("not_understood")
    return failed("smtp", code=error.code, answer=quoted(error.message, address.secrets()))
