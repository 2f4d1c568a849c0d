"""Runs the database, the broker and the three services on one machine."""
