"""The history as hash chains, one for each pile and one for each site, and the readings that they seal."""

from alembic import op

from pilewatch.workflow.chain import START, Link, microseconds

revision = "0005"
down_revision = "0004"

BEFORE = """
ALTER TABLE history ADD number integer, ADD previous text, ADD hash text,
    ADD covers jsonb NOT NULL DEFAULT '{}';
ALTER TABLE history DISABLE TRIGGER append_only;

-- The end of each chain. Its row is the lock that keeps two writers from forking it.
CREATE TABLE chain (
    site text NOT NULL,
    -- Empty for the site's own chain.
    pile text NOT NULL,
    length integer NOT NULL,
    hash text NOT NULL,
    PRIMARY KEY (site, pile)
) WITH (fillfactor = 70);

-- A mark for each reading that an entry of a pile's chain was the first to rely on.
CREATE TABLE reading_seal (
    site text NOT NULL,
    pile text NOT NULL,
    number integer NOT NULL,
    rig text NOT NULL,
    marks bytea NOT NULL,
    PRIMARY KEY (site, pile, number, rig)
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON reading_seal
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
"""

AFTER = """
ALTER TABLE history ENABLE TRIGGER append_only;
ALTER TABLE history ALTER number SET NOT NULL, ALTER previous SET NOT NULL, ALTER hash SET NOT NULL;
INSERT INTO chain SELECT DISTINCT ON (site, pile) site, coalesce(pile, ''), number, hash FROM history
    ORDER BY site, pile, number DESC;
CREATE INDEX history_signoffs ON history (site, pile, number) WHERE subject = 'signoff';
CREATE INDEX pile_revision_by_number ON pile_revision (site, revision);
UPDATE pile SET status = 'ready' WHERE status = 'cleared';
"""


def upgrade() -> None:
    connection = op.get_bind()
    connection.exec_driver_sql(BEFORE)
    ends: dict[tuple[str, str | None], tuple[int, str]] = {}
    for entry, site, pile, at, *said in connection.exec_driver_sql(
        """SELECT id, site, pile, at, subject, subject_id, action, actor, detail::text, covers::text
        FROM history ORDER BY id"""
    ).all():
        length, previous = ends.get((site, pile), (0, START))
        link = Link(previous, site, pile, length + 1, microseconds(at), *said)
        ends[site, pile] = link.number, link.hash
        connection.exec_driver_sql(
            "UPDATE history SET (number, previous, hash) = (%s, %s, %s) WHERE id = %s",
            (link.number, previous, link.hash, entry),
        )
    connection.exec_driver_sql(AFTER)
