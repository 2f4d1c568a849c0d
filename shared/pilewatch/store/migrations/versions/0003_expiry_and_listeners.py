"""What stands in for expired samples, and when each copy of ingest was listening."""

from alembic import op

revision = "0003"
down_revision = "0002"

SQL = """
-- A rig's samples on a pile that have expired. Its windows before `sealed_until` are their only record.
CREATE TABLE expired_span (
    site text NOT NULL,
    pile text NOT NULL,
    rig text NOT NULL,
    -- The first and the last of the samples.
    first_at timestamptz NOT NULL,
    last_at timestamptz NOT NULL,
    sealed_until timestamptz NOT NULL,
    -- Some named no pile, so an assignment placed them.
    pile_assumed boolean NOT NULL,
    -- The folder that made the newest of the windows.
    folder text NOT NULL,
    expired_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (site, pile, rig)
);
CREATE INDEX expired_span_by_rig ON expired_span (site, rig, last_at);

ALTER TABLE fold_window ADD sealed boolean NOT NULL DEFAULT false;
CREATE TRIGGER sealed BEFORE UPDATE OR DELETE ON fold_window
    FOR EACH ROW WHEN (OLD.sealed) EXECUTE FUNCTION refuse_change();

CREATE TABLE listener (
    instance text PRIMARY KEY,
    share_group text,
    -- It has been storing what the broker had, with no break, from `since` to `until`.
    since timestamptz NOT NULL,
    until timestamptz NOT NULL,
    -- The copy that takes its messages while it is away, and when that last said so.
    stand_in text,
    stand_in_at timestamptz
) WITH (fillfactor = 50);
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
