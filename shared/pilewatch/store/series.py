"""Readings for people to look at: as a list, or as series thinned for a chart."""

from collections import defaultdict
from datetime import datetime

from pilewatch.model.reading import Reading
from pilewatch.store.database import Tx
from pilewatch.store.evidence import READING, reading_of

# Seconds since 1970, the value, and the depth at that moment if it was sent.
Point = tuple[float, float, float | None]


def thinned(
    tx: Tx, site: str, pile: str, start: datetime | None, stop: datetime | None, points: int
) -> dict[str, list[Point]]:
    """Every channel of the samples, each cut into runs of which the lowest and highest are kept."""
    rows = tx.rows(
        """WITH numbered AS (
            SELECT extract(epoch FROM ts)::float8 AS t, channels, (channels->'depth_m')::float8 AS depth,
                ntile(%(runs)s) OVER (ORDER BY ts) AS run
            FROM reading WHERE (site, pile) = (%(site)s, %(pile)s) AND kind = 'sample'
                AND ts >= coalesce(%(start)s::timestamptz, '-infinity')
                AND ts <= coalesce(%(stop)s::timestamptz, 'infinity')
        )
        SELECT c.key, min(ARRAY[c.value::float8, t, depth]) AS low, max(ARRAY[c.value::float8, t,
            depth]) AS high
        FROM numbered, jsonb_each(channels) c GROUP BY c.key, run""",
        {"site": site, "pile": pile, "start": start, "stop": stop, "runs": max(1, points // 2)},
    )
    series: dict[str, set[Point]] = defaultdict(set)
    for row in rows:
        series[row["key"]].update((t, value, depth) for value, t, depth in (row["low"], row["high"]))
    return {name: sorted(series[name], key=lambda point: point[:2]) for name in sorted(series)}


def page(
    tx: Tx, site: str, pile: str, after: tuple[datetime, str, int] | None, limit: int
) -> list[tuple[int, Reading]]:
    """Oldest first, each with its digest: time, rig and digest are the key to go on from."""
    ts, rig, digest = after or (None, "", 0)
    rows = tx.rows(
        f"""SELECT digest, {READING} FROM reading WHERE (site, pile) = (%(site)s, %(pile)s)
            AND ts >= coalesce(%(ts)s::timestamptz, '-infinity')
            AND (%(ts)s::timestamptz IS NULL OR (ts, rig, digest) > (%(ts)s, %(rig)s, %(digest)s))
        ORDER BY ts, rig, digest LIMIT %(limit)s""",
        {"site": site, "pile": pile, "ts": ts, "rig": rig, "digest": digest, "limit": limit},
    )
    return [(row.pop("digest"), reading_of(row)) for row in rows]
