"""Notification channels, their deliveries, who has seen a case, and the views that Grafana reads."""

from alembic import op

revision = "0004"
down_revision = "0003"

SQL = """
CREATE TABLE channel (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    site text NOT NULL REFERENCES site,
    name text NOT NULL,
    language text NOT NULL,
    enabled boolean NOT NULL,
    escalations_only boolean NOT NULL,
    silent_rigs boolean NOT NULL,
    -- It holds secrets that must be sent or signed with, so they cannot be hashed.
    address jsonb NOT NULL,
    -- Since the last message that arrived.
    failures integer NOT NULL DEFAULT 0,
    -- Nothing is sent before both: the pause after an attempt, and the hold of whoever is sending now.
    rests_until timestamptz NOT NULL DEFAULT '-infinity',
    leased_until timestamptz NOT NULL DEFAULT '-infinity',
    UNIQUE (site, name)
);

CREATE TABLE delivery (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    channel_id bigint NOT NULL REFERENCES channel ON DELETE CASCADE,
    at timestamptz NOT NULL DEFAULT now(),
    -- 0 for a test message.
    items integer NOT NULL,
    delivered boolean NOT NULL,
    problem jsonb
);
CREATE INDEX delivery_by_channel ON delivery (channel_id, id);
CREATE INDEX outbox_notices ON outbox (destination, created_at) WHERE channel = 'notification';

CREATE TABLE escalation_policy (
    site text PRIMARY KEY REFERENCES site,
    after_s double precision NOT NULL
);

-- One for each time that a case opened and was then acknowledged or escalated.
CREATE TABLE case_opening (
    case_id bigint NOT NULL REFERENCES pile_case,
    opened_at timestamptz NOT NULL,
    acknowledged_by text,
    acknowledged_at timestamptz,
    escalated_at timestamptz,
    PRIMARY KEY (case_id, opened_at)
);

-- Has its one row while the rules service has a Grafana to send annotations to.
CREATE TABLE annotating (wanted boolean PRIMARY KEY DEFAULT true CHECK (wanted));

-- All that Grafana's role may read. No view shows a secret, a hash, a raw payload or an address.
CREATE SCHEMA IF NOT EXISTS reporting;
CREATE VIEW reporting.site AS SELECT id, name, time_zone FROM site;
CREATE VIEW reporting.rig AS
    SELECT site, id, name, simulated, readings, rejected, last_reading_at, last_seen_at, silent FROM rig;
CREATE VIEW reporting.stint AS SELECT site, rig, pile, first_at, last_at FROM stint;
CREATE VIEW reporting.reading AS
    SELECT ts, received_at, site, rig, pile, kind, element, stroke, channels FROM reading;
CREATE VIEW reporting.rejected AS SELECT site, rig, received_at, mended_at FROM rejected;
CREATE VIEW reporting.pile AS
    SELECT site, id, position, type, status, design_capacity_kn, required_capacity_kn, as_built_capacity_kn,
        finished_at, concreted_at, faulted FROM pile;
CREATE VIEW reporting.alert AS
    SELECT id, site, pile, place, rule, severity, state, finding, case_id, raised_at FROM alert;
CREATE VIEW reporting.pile_case AS
    SELECT id, site, pile, state, outcome, as_built_capacity_kn, required_capacity_kn, opened_at, updated_at
    FROM pile_case;
CREATE VIEW reporting.work_order AS
    SELECT site, rig, pile, revision, created_at, acknowledged_at FROM work_order;
CREATE VIEW reporting.due AS SELECT site, pile, created_at FROM due;
CREATE VIEW reporting.outbox AS SELECT channel AS kind, created_at, attempts, sent_at FROM outbox;
CREATE VIEW reporting.channel AS
    SELECT id, site, name, address->>'kind' AS kind, enabled, failures FROM channel;
CREATE VIEW reporting.delivery AS SELECT channel_id, at, items, delivered FROM delivery;
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
