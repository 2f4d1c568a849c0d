"""Telemetry into the store: readings, rejects and the marks for the rules, in one transaction."""

import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from pilewatch.formats.payload import Parsed, Reject, parse_payload
from pilewatch.model.base import Problem, note
from pilewatch.model.reading import Reading
from pilewatch.model.site import DEFAULT_TIME_ZONE
from pilewatch.store import readings, rejects, sites
from pilewatch.store.database import Database, Refused, Tx
from pilewatch.store.rejects import Rejected

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Message:
    site: str
    rig: str
    payload: bytes
    arrived: datetime


@dataclass(slots=True)
class Outcome:
    stored: int = 0
    repeated: int = 0
    rejected: int = 0
    # The batches that asked for a receipt, each with its id.
    receipts: list[tuple[Message, str | int]] = field(default_factory=list)


def ingest(database: Database, messages: Sequence[Message]) -> Outcome:
    """On return every message is committed, as readings or as rejects. Only Unavailable is expected."""
    try:
        return database.run(lambda tx: _store(tx, messages, _parse(tx, messages)))
    except Refused as error:
        if len(messages) == 1:
            refused = _whole_reject(messages[0], error)
            return database.run(lambda tx: _store(tx, messages, [refused]))
    # Halve the batch until the message that the database will not take is alone.
    half = len(messages) // 2
    one, other = ingest(database, messages[:half]), ingest(database, messages[half:])
    return Outcome(
        one.stored + other.stored,
        one.repeated + other.repeated,
        one.rejected + other.rejected,
        one.receipts + other.receipts,
    )


def _whole_reject(message: Message, error: Exception) -> Parsed:
    log.error("a payload of %s/%s is kept aside", message.site, message.rig, exc_info=error)
    reason = note("payload.not_storable", message=ascii(str(error))[1:-1][:200])
    return Parsed(rejects=[Reject(message.payload, Problem(place="", reason=reason))])


def _parse(tx: Tx, messages: Sequence[Message]) -> list[Parsed]:
    names = sites.time_zones(tx, {message.site for message in messages})
    parsed = []
    for message in messages:
        zone = ZoneInfo(names.get(message.site, DEFAULT_TIME_ZONE))
        try:
            parsed.append(parse_payload(message.payload, message.rig, zone, message.arrived))
        except Exception as error:  # A fault in the parser must not stop the stream either.
            parsed.append(_whole_reject(message, error))
    return parsed


def _store(tx: Tx, messages: Sequence[Message], parsed: Sequence[Parsed], *, seen: bool = True) -> Outcome:
    outcome = Outcome()
    good: list[tuple[str, Reading, datetime]] = []
    bad: list[Rejected] = []
    for message, content in zip(messages, parsed, strict=True):
        good += [(message.site, reading, message.arrived) for reading in content.readings]
        for index, reject in enumerate(content.rejects):
            key = None if content.receipt is None else _resend_key(content.receipt, index, reject.raw)
            bad.append(Rejected(message.site, message.rig, message.arrived, reject.raw, reject.problem, key))
        if content.receipt is not None:
            outcome.receipts.append((message, content.receipt))
    readings.touch_rigs(tx, {(message.site, message.rig) for message in messages}, seen=seen)
    outcome.stored = readings.store(tx, good)
    outcome.repeated = len(good) - outcome.stored
    outcome.rejected = rejects.store(tx, bad)
    return outcome


def _resend_key(receipt: str | int, index: int, raw: bytes) -> str:
    return hashlib.sha256(json.dumps([receipt, index]).encode() + raw).hexdigest()[:32]


def read_again(database: Database, site: str, rig: str) -> Outcome:
    """Tries a rig's rejected payloads once more, as at the time that each arrived."""
    total = Outcome()
    before: int | None = None
    while True:
        with database.transaction() as tx:
            readings.touch_rigs(tx, [(site, rig)], seen=False)
            kept = rejects.page(tx, site, rig, before, 500)
            if not kept:
                return total
            before = kept[-1].id
            messages = [Message(site, rig, reject.raw, reject.received_at) for reject in kept]
            for reject, message, parsed in zip(kept, messages, _parse(tx, messages), strict=True):
                try:
                    with tx.savepoint():
                        outcome = _mend(tx, reject, message, parsed)
                except Refused:
                    outcome = Outcome(rejected=1)
                total.stored += outcome.stored
                total.repeated += outcome.repeated
                total.rejected += outcome.rejected


def _mend(tx: Tx, reject: Rejected, message: Message, parsed: Parsed) -> Outcome:
    if parsed.rejects and not parsed.readings:
        if parsed.rejects[0].problem != reject.problem:
            rejects.restate(tx, reject.id, parsed.rejects[0].problem)
        return Outcome(rejected=1)
    rejects.mark_mended(tx, reject.site, reject.rig, [reject.id])
    return _store(tx, [message], [parsed], seen=False)
