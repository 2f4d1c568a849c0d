"""For speed under load: deferred payloads, prompt judgements, and outlines for charts."""

from alembic import op

revision = "0008"
down_revision = "0007"

SQL = """
-- Messages that were acknowledged and are not read yet, because their rig sent more than its share.
CREATE TABLE deferred (
    id bigint GENERATED ALWAYS AS IDENTITY,
    site text NOT NULL,
    rig text NOT NULL,
    bytes integer NOT NULL,
    arrivals timestamptz[] NOT NULL,
    payloads bytea[] NOT NULL,
    PRIMARY KEY (site, rig, id)
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 500);
ALTER TABLE deferred ALTER payloads SET STORAGE EXTERNAL, ALTER arrivals SET STORAGE EXTERNAL;

-- `prompt`: a stroke has probably just ended. `readings`: how many were stored with the mark.
ALTER TABLE due ADD prompt boolean NOT NULL DEFAULT false, ADD readings integer NOT NULL DEFAULT 0;
CREATE INDEX due_promptly ON due (id) WHERE prompt;

CREATE INDEX stint_in_hand ON stint (site, rig) WHERE NOT moved_on;

-- Each channel's peaks, from which long charts are drawn. Windows that were folded earlier have none.
ALTER TABLE fold_window ADD samples integer, ADD outline json, SET (toast_tuple_target = 8160);
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
