"""Migrations and named SQL: the only code that knows PostgreSQL."""
