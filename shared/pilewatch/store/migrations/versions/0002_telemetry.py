"""Rigs' profiles and fixed topics, their latest payloads, recorded logs, and readings that were replaced."""

from alembic import op

revision = "0002"
down_revision = "0001"

SQL = """
ALTER TABLE rig ADD profile json;

-- `source` is JSON: the tags as they came, where a profile changed them, or else a time that had no zone.
ALTER TABLE reading ADD source text, ADD log bigint;

CREATE TABLE fixed_topic (
    topic text PRIMARY KEY,
    site text NOT NULL,
    rig text NOT NULL,
    -- asked: ingest has yet to subscribe. live: it has. released: ingest has yet to take in the last of it.
    state text NOT NULL CHECK (state IN ('asked', 'live', 'released'))
);
CREATE UNIQUE INDEX one_fixed_topic_a_rig ON fixed_topic (site, rig) WHERE state <> 'released';

-- A ring of each rig's latest payloads. It is only looked at, so a crash may empty it.
CREATE UNLOGGED TABLE recent_payload (
    site text NOT NULL,
    rig text NOT NULL,
    slot smallint NOT NULL,
    number bigint NOT NULL,
    received_at timestamptz NOT NULL,
    -- The newest time that the rig gave in it, less its arrival.
    ahead_s double precision,
    size integer NOT NULL,
    raw bytea NOT NULL,
    result json NOT NULL,
    PRIMARY KEY (site, rig, slot)
) WITH (fillfactor = 50);

-- When a batch with an id and no times first came, so that a resent one takes the same time.
CREATE TABLE untimed_batch (
    site text NOT NULL,
    rig text NOT NULL,
    digest text NOT NULL,
    received_at timestamptz NOT NULL,
    PRIMARY KEY (site, rig, digest)
);
CREATE INDEX untimed_batch_by_age ON untimed_batch (site, rig, received_at);

CREATE TABLE rig_log (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    rig text NOT NULL,
    -- Of the file's bytes.
    digest text NOT NULL,
    options jsonb NOT NULL,
    name text NOT NULL,
    author text NOT NULL,
    uploaded_at timestamptz NOT NULL DEFAULT now(),
    -- What its relative times count from.
    start timestamptz,
    readings bigint NOT NULL DEFAULT 0,
    first_at timestamptz,
    last_at timestamptz,
    withdrawn_at timestamptz
);
CREATE UNIQUE INDEX one_upload_a_log ON rig_log (site, rig, digest, options) WHERE withdrawn_at IS NULL;

-- Readings that were read again under a mended profile, or whose log was withdrawn. Never judged.
CREATE TABLE superseded_reading (
    site text NOT NULL,
    rig text NOT NULL,
    reading jsonb NOT NULL,
    actor text NOT NULL,
    at timestamptz NOT NULL DEFAULT now()
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON superseded_reading
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
