"""The first schema. A released migration is never edited: add the next one."""

from alembic import op

revision = "0001"
down_revision = None

SQL = """
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'this table is append-only' USING TABLE = TG_TABLE_NAME;
END $$;

-- Designs -------------------------------------------------------------------------------------------

CREATE TABLE site (
    id text PRIMARY KEY,
    name text,
    time_zone text NOT NULL,
    -- Uploads and decisions share one series of numbers, so a rig's order_ack needs no pile.
    revision integer NOT NULL DEFAULT 0
);

CREATE TABLE revision (
    site text NOT NULL REFERENCES site,
    number integer NOT NULL,
    kind text NOT NULL CHECK (kind IN ('upload', 'decision')),
    author text NOT NULL,
    reason text,
    created_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (site, number),
    CHECK (kind = 'upload' OR reason <> '')
);

CREATE TABLE borehole_revision (
    site text NOT NULL,
    borehole text NOT NULL,
    revision integer NOT NULL,
    body jsonb NOT NULL,
    PRIMARY KEY (site, borehole, revision),
    FOREIGN KEY (site, revision) REFERENCES revision
);

CREATE TABLE borehole (
    site text NOT NULL,
    id text NOT NULL,
    position integer NOT NULL,
    revision integer NOT NULL,
    PRIMARY KEY (site, id),
    FOREIGN KEY (site, id, revision) REFERENCES borehole_revision
);

CREATE TABLE pile_revision (
    site text NOT NULL,
    pile text NOT NULL,
    revision integer NOT NULL,
    body jsonb NOT NULL,
    borehole text NOT NULL,
    borehole_revision integer NOT NULL,
    -- What the designer decided, if this revision came from a case.
    decision jsonb,
    -- All the work that revisions have ordered on this pile so far.
    instructions jsonb NOT NULL DEFAULT '[]',
    -- Work had begun, so the rig must be told.
    ordered boolean NOT NULL DEFAULT false,
    PRIMARY KEY (site, pile, revision),
    FOREIGN KEY (site, revision) REFERENCES revision,
    FOREIGN KEY (site, borehole, borehole_revision) REFERENCES borehole_revision
);

-- A pile's row is also its lock: whoever judges or revises the pile holds it.
CREATE TABLE pile (
    site text NOT NULL,
    id text NOT NULL,
    position integer NOT NULL DEFAULT 2147483647,
    -- NULL while readings name a pile that no design has.
    revision integer,
    -- Of the pile as last uploaded. The same upload again leaves later decisions standing.
    upload_digest text,
    type text,
    x_m double precision,
    y_m double precision,
    reach_m double precision,
    design_capacity_kn double precision,
    required_capacity_kn double precision,
    -- The rest is what the rules last concluded.
    as_built_capacity_kn double precision,
    status text NOT NULL DEFAULT 'not_started',
    finished_at timestamptz,
    concreted_at timestamptz,
    judged_revision integer,
    judged_digest text,
    judged_at timestamptz,
    -- The folder that made its windows. NULL has them made afresh.
    folder text,
    faulted boolean NOT NULL DEFAULT false,
    PRIMARY KEY (site, id),
    FOREIGN KEY (site, id, revision) REFERENCES pile_revision
) WITH (fillfactor = 70);
CREATE INDEX pile_by_position ON pile (site, position, id);
CREATE INDEX pile_by_place ON pile (site, x_m, y_m);
CREATE INDEX pile_by_reach ON pile (site, reach_m);

-- Rigs and what they send. No foreign keys: a reading is kept even for an unknown site, rig or pile. ----

CREATE TABLE rig (
    site text NOT NULL,
    id text NOT NULL,
    name text,
    simulated boolean NOT NULL DEFAULT false,
    -- NULL where it has no login of ours, or that was revoked.
    password_hash text,
    registered_at timestamptz,
    readings bigint NOT NULL DEFAULT 0,
    rejected bigint NOT NULL DEFAULT 0,
    -- By the rig's clock, and by ours.
    last_reading_at timestamptz,
    last_seen_at timestamptz,
    silent boolean NOT NULL DEFAULT false,
    PRIMARY KEY (site, id)
) WITH (fillfactor = 50);

CREATE TABLE assignment (
    site text NOT NULL,
    rig text NOT NULL,
    since timestamptz NOT NULL,
    -- NULL ends the assignment before.
    pile text,
    PRIMARY KEY (site, rig, since)
);

CREATE TABLE calibration (
    site text NOT NULL,
    rig text NOT NULL,
    calibrated_at timestamptz NOT NULL,
    PRIMARY KEY (site, rig, calibrated_at)
);

CREATE TABLE reading (
    ts timestamptz NOT NULL,
    received_at timestamptz NOT NULL,
    -- Of all that the rig sent but the time. It makes a repeat the same row.
    digest bigint NOT NULL,
    stroke smallint,
    -- The rig gave no pile, or no time.
    pile_assumed boolean NOT NULL,
    ts_assumed boolean NOT NULL,
    site text NOT NULL,
    rig text NOT NULL,
    pile text,
    kind text NOT NULL,
    element text,
    channels jsonb NOT NULL,
    extra text,
    PRIMARY KEY (site, rig, ts, digest)
);
CREATE INDEX reading_by_pile ON reading (site, pile, ts);
CREATE INDEX reading_events ON reading (site, pile) WHERE kind <> 'sample';

CREATE TABLE rejected (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    rig text NOT NULL,
    received_at timestamptz NOT NULL,
    raw bytea NOT NULL,
    problem jsonb NOT NULL,
    -- Set for part of a batch with an id, so that a resent batch is not counted again.
    resend_key text,
    -- When it was read again with success.
    mended_at timestamptz,
    UNIQUE (site, rig, resend_key)
);
CREATE INDEX rejected_by_rig ON rejected (site, rig, id) WHERE mended_at IS NULL;

-- Each rig's work on each pile, by the rig's clock.
CREATE TABLE stint (
    site text NOT NULL,
    rig text NOT NULL,
    pile text NOT NULL,
    first_at timestamptz NOT NULL,
    last_at timestamptz NOT NULL,
    moved_on boolean NOT NULL DEFAULT false,
    PRIMARY KEY (site, rig, pile)
) WITH (fillfactor = 50);
CREATE INDEX stint_by_pile ON stint (site, pile);

CREATE TABLE fold_window (
    site text NOT NULL,
    pile text NOT NULL,
    rig text NOT NULL,
    start timestamptz NOT NULL,
    state jsonb NOT NULL,
    -- NULL where the window gave none.
    facts jsonb,
    PRIMARY KEY (site, pile, rig, start)
);
CREATE INDEX fold_window_facts ON fold_window (site, pile, rig, start) WHERE facts IS NOT NULL;

CREATE TABLE inspection (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    pile text NOT NULL,
    ts timestamptz NOT NULL,
    kind text NOT NULL,
    body jsonb NOT NULL,
    digest text NOT NULL,
    author text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    UNIQUE (site, pile, digest),
    FOREIGN KEY (site, pile) REFERENCES pile
);

-- Piles that wait for the rules. Rows are only added and taken, so ingest never waits for a judgement.
CREATE TABLE due (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    pile text NOT NULL,
    -- The rig and the span of its new samples, if there are any.
    rig text,
    first_at timestamptz,
    last_at timestamptz,
    created_at timestamptz NOT NULL DEFAULT now()
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
CREATE INDEX due_by_pile ON due (site, pile);

-- Verdicts --------------------------------------------------------------------------------------------

CREATE TABLE pile_case (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    pile text NOT NULL,
    state text NOT NULL CHECK (state IN ('open', 'decided', 'executing', 'closed')),
    version integer NOT NULL DEFAULT 1,
    -- Of all that a designer is shown. The version goes up when it changes.
    digest text NOT NULL,
    triggers jsonb NOT NULL,
    as_built_capacity_kn double precision,
    required_capacity_kn double precision,
    -- The revision that was last decided.
    revision integer,
    -- The action that closed it.
    outcome text,
    opened_at timestamptz NOT NULL DEFAULT now(),
    updated_at timestamptz NOT NULL DEFAULT now(),
    FOREIGN KEY (site, pile) REFERENCES pile,
    CHECK ((state = 'closed') = (outcome IS NOT NULL))
);
CREATE UNIQUE INDEX one_unclosed_case_a_pile ON pile_case (site, pile) WHERE state <> 'closed';
CREATE INDEX case_by_pile ON pile_case (site, pile, id);

CREATE TABLE alert (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    pile text NOT NULL,
    place text NOT NULL,
    rule text NOT NULL,
    severity text NOT NULL CHECK (severity IN ('notice', 'warning', 'critical')),
    state text NOT NULL CHECK (state IN ('open', 'acknowledged', 'resolved', 'withdrawn')),
    finding jsonb NOT NULL,
    case_id bigint REFERENCES pile_case,
    raised_at timestamptz NOT NULL DEFAULT now(),
    updated_at timestamptz NOT NULL DEFAULT now(),
    acknowledged_by text,
    comment text,
    resolved_by_revision integer,
    UNIQUE (site, pile, place, rule),
    FOREIGN KEY (site, pile) REFERENCES pile
);
CREATE INDEX alert_by_site ON alert (site, id);
CREATE INDEX alert_by_state ON alert (site, state, id);

CREATE TABLE work_order (
    site text NOT NULL,
    rig text NOT NULL,
    revision integer NOT NULL,
    pile text NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    acknowledged_at timestamptz,
    PRIMARY KEY (site, pile, revision, rig),
    FOREIGN KEY (site, pile, revision) REFERENCES pile_revision
);
CREATE INDEX work_order_by_rig ON work_order (site, rig, revision);

CREATE TABLE history (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL,
    pile text,
    subject text NOT NULL,
    subject_id text NOT NULL,
    action text NOT NULL,
    -- NULL for the rules.
    actor text,
    detail jsonb NOT NULL,
    at timestamptz NOT NULL DEFAULT now()
);
CREATE INDEX history_by_pile ON history (site, pile, id);

-- What leaves the system ------------------------------------------------------------------------------

CREATE TABLE event (
    id bigint GENERATED ALWAYS AS IDENTITY,
    site text NOT NULL,
    name text NOT NULL,
    data jsonb NOT NULL,
    at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (site, id)
);

CREATE TABLE outbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    channel text NOT NULL,
    destination text NOT NULL,
    payload json NOT NULL,
    created_at timestamptz NOT NULL DEFAULT now(),
    attempts integer NOT NULL DEFAULT 0,
    next_attempt_at timestamptz NOT NULL DEFAULT now(),
    error text,
    sent_at timestamptz
);
CREATE INDEX outbox_unsent ON outbox (channel, destination, id) WHERE sent_at IS NULL;

-- Who may come in -------------------------------------------------------------------------------------

CREATE TABLE token (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    digest bytea NOT NULL UNIQUE,
    name text NOT NULL,
    role text NOT NULL CHECK (role IN ('admin', 'designer', 'supervisor', 'viewer')),
    site text,
    -- It came from PILEWATCH_ADMIN_TOKEN.
    from_settings boolean NOT NULL DEFAULT false,
    created_at timestamptz NOT NULL DEFAULT now(),
    revoked_at timestamptz,
    CHECK (site IS NOT NULL OR role = 'admin')
);

CREATE TABLE session (
    digest bytea PRIMARY KEY,
    token_id bigint NOT NULL REFERENCES token,
    expires_at timestamptz NOT NULL
);
"""

APPEND_ONLY = ("revision", "borehole_revision", "pile_revision", "inspection", "history")


def upgrade() -> None:
    connection = op.get_bind()
    connection.exec_driver_sql(SQL)
    for table in APPEND_ONLY:
        connection.exec_driver_sql(
            f"CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON {table} "
            "FOR EACH STATEMENT EXECUTE FUNCTION refuse_change()"
        )
