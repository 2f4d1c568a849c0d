"""People who sign in with a password, failed sign-ins, and the browsers that people have used."""

from alembic import op

revision = "0007"
down_revision = "0006"

SQL = """
-- A person is a holder with a password and no token. `name_key` is the name as it is compared.
ALTER TABLE token ALTER digest DROP NOT NULL,
    ADD person boolean NOT NULL DEFAULT false,
    ADD name_key text,
    ADD password_hash text,
    -- Set while the password is one that an admin was shown.
    ADD password_expires_at timestamptz,
    ADD signed_in_at timestamptz,
    ADD CHECK (person = (digest IS NULL) AND person = (name_key IS NOT NULL));
CREATE UNIQUE INDEX one_person_a_name ON token (name_key, coalesce(site, '')) WHERE person;

CREATE TABLE known_browser (
    digest bytea NOT NULL,
    token_id bigint NOT NULL REFERENCES token,
    expires_at timestamptz NOT NULL,
    PRIMARY KEY (digest, token_id)
);

-- A row for each allowance that a failed sign-in has drawn on. No name or address is kept in the clear.
CREATE TABLE sign_in_failure (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    allowance bytea NOT NULL,
    account bytea,
    expires_at timestamptz NOT NULL
);
CREATE INDEX sign_in_failure_by_allowance ON sign_in_failure (allowance, expires_at);
CREATE INDEX sign_in_failure_by_age ON sign_in_failure (expires_at);

-- Typed readings are stored under rigs that do not exist.
CREATE OR REPLACE VIEW reporting.rig AS
    SELECT site, id, name, simulated, readings, rejected, last_reading_at, last_seen_at, silent FROM rig
    WHERE NOT starts_with(id, 'typed/');
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
