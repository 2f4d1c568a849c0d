"""What the headings of a site's records say."""

from alembic import op

revision = "0006"
down_revision = "0005"

SQL = """
CREATE TABLE site_details (
    site text PRIMARY KEY REFERENCES site,
    body jsonb NOT NULL
);
"""


def upgrade() -> None:
    op.get_bind().exec_driver_sql(SQL)
