"""DingTalk's, WeCom's and Feishu's group robots, and the signed webhook.

The three chat services answer 200 to a message that they refuse, and give the error in the body.
"""

import base64
import hmac
import json
import logging
import ssl
import time
from dataclasses import dataclass, field
from typing import Any

import httpx
from pydantic_core import to_json

from pilewatch.model.channel import WebAddress
from pilewatch.notify.layout import as_text, inert, paragraphs
from pilewatch.notify.message import Message
from pilewatch.notify.outcome import DELIVERED, Outcome, failed, quoted

# WeCom's limit for a text. The others take more, and are kept to what is read on a phone.
WECOM_BYTES = 2048
CHAT_BYTES = 4000
MOST_WEBHOOK_ITEMS = 500
MOST_ANSWER_BYTES = 16_384

# They log each request's URL, which holds the robot's token.
for _name in ("httpx", "httpcore"):
    logging.getLogger(_name).setLevel(logging.WARNING)


@dataclass(frozen=True, slots=True, repr=False)
class Call:
    body: bytes
    query: dict[str, str] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)


def _signature(key: str, text: str) -> str:
    return base64.b64encode(hmac.digest(key.encode(), text.encode(), "sha256")).decode()


def _text(message: Message, most_bytes: int) -> bytes:
    content = as_text(inert(message.title), paragraphs(message, most_bytes, chat=True))
    return to_json({"msgtype": "text", "text": {"content": content}})


def dingtalk(message: Message, secret: str | None, now: float) -> Call:
    """The secret signs "milliseconds\\nsecret", and both go in the query."""
    stamp = str(int(now * 1000))
    query = {"timestamp": stamp, "sign": _signature(secret, f"{stamp}\n{secret}")} if secret else {}
    return Call(_text(message, CHAT_BYTES), query)


def wecom(message: Message, _secret: str | None, _now: float) -> Call:
    """Nothing is signed: the key in the URL is the whole login."""
    return Call(_text(message, WECOM_BYTES))


def feishu(message: Message, secret: str | None, now: float) -> Call:
    """Here "seconds\\nsecret" is the key, it signs nothing at all, and both go in the body."""
    rows: list[list[dict[str, str]]] = []
    for paragraph in paragraphs(message, CHAT_BYTES, chat=True):
        rows += ([{"tag": "text", "text": line}] for line in paragraph.lines)
        if paragraph.url:
            rows.append([{"tag": "a", "text": paragraph.url, "href": paragraph.url}])
    locale = "zh_cn" if message.language == "zh" else "en_us"
    post = {locale: {"title": inert(message.title), "content": rows}}
    stamp = str(int(now))
    signed = {"timestamp": stamp, "sign": _signature(f"{stamp}\n{secret}", "")} if secret else {}
    return Call(to_json({**signed, "msg_type": "post", "content": {"post": post}}))


def webhook(message: Message, secret: str | None, now: float) -> Call:
    items = message.items[:MOST_WEBHOOK_ITEMS]
    body = to_json({**dict(message), "items": items, "more": len(message.items) - len(items)})
    stamp = str(int(now))
    digest = hmac.digest((secret or "").encode(), f"{stamp}.".encode() + body, "sha256").hex()
    return Call(body, headers={"X-PileWatch-Timestamp": stamp, "X-PileWatch-Signature": f"sha256={digest}"})


CALLS = {"dingtalk": dingtalk, "wecom": wecom, "feishu": feishu, "webhook": webhook}


async def send(address: WebAddress, message: Message, tls: ssl.SSLContext) -> Outcome:
    call = CALLS[address.kind](message, address.secret, time.time())
    url = httpx.URL(address.url)
    headers = {
        "Content-Type": "application/json; charset=utf-8",
        "Accept-Encoding": "identity",
        "User-Agent": "PileWatch",
        **call.headers,
    }
    async with (
        httpx.AsyncClient(verify=tls, follow_redirects=False, trust_env=False, timeout=None) as client,
        client.stream(
            "POST",
            url.copy_merge_params(call.query) if call.query else url,
            content=call.body,
            headers=headers,
        ) as response,
    ):
        status = response.status_code
        if 300 <= status < 400:
            return failed("redirect", status=status)
        if address.kind == "webhook":
            # Its body is never read, so a channel is no way to look into the site's network.
            return DELIVERED if response.is_success else failed("status", status=status)
        answer = b""
        async for chunk in response.aiter_raw():
            answer += chunk
            if len(answer) > MOST_ANSWER_BYTES:
                break
    return _verdict(address, status, answer, [*address.secrets(), *call.query.values()])


def _verdict(address: WebAddress, status: int, answer: bytes, secrets: list[str]) -> Outcome:
    """Delivered only if the service says so. A site network's sign-in page also answers 200."""
    try:
        document: Any = json.loads(answer)
    except (ValueError, RecursionError):
        document = None
    code_name, text_name = ("code", "msg") if address.kind == "feishu" else ("errcode", "errmsg")
    code = document.get(code_name) if isinstance(document, dict) else None
    if code not in (None, 0, "0"):
        return failed(
            "vendor", code=quoted(code, secrets), answer=quoted(document.get(text_name, ""), secrets)
        )
    if not 200 <= status < 300:
        return failed("status", status=status)
    return failed("not_understood") if code is None else DELIVERED
