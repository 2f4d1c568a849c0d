"""Slowing a rig that sends more than its share, with nothing lost and nothing out of order.

Its messages are committed unread, which costs little, and are read later, each such rig in its turn.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence

from pilewatch.operations.ingesting import Message, Outcome, ingest
from pilewatch.store import deferred
from pilewatch.store.database import Database, Tx
from pilewatch.store.deferred import Sender


def defer(tx: Tx, messages: Sequence[Message], over: Collection[Sender]) -> list[Message]:
    """Keeps those of the rigs that are `over` their share or have some waiting. Returns the others."""
    by_sender: dict[Sender, list[Message]] = defaultdict(list)
    for message in messages:
        # A retained message is a copy of an old one, and has no place in the order.
        if not message.retained:
            by_sender[message.site, message.rig].append(message)
    slowed = deferred.waiting(tx, by_sender) | (by_sender.keys() & over)
    for sender in slowed:
        own = by_sender[sender]
        deferred.add(tx, sender, [message.arrived for message in own], [message.payload for message in own])
    return [m for m in messages if m.retained or (m.site, m.rig) not in slowed]


def read_next(database: Database, after: Sender, about_bytes: int) -> tuple[Sender, Outcome] | None:
    """Stores some of the next rig's. None if none wait. It takes two of the database's connections."""
    with database.transaction() as tx:
        sender = deferred.claim(tx, after)
        if sender is None:
            return None
        taken = deferred.take(tx, sender, about_bytes)
        # They are committed before their removal is. After a kill between the two, they come as repeats.
        messages = [Message(*sender, payload, arrived) for arrived, payload in taken]
        return sender, ingest(database, messages) if messages else Outcome()
