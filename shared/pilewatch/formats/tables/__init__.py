"""Rows and cells from CSV, xlsx and xls files, for any reader of tables. Start at `reading.read_tables`."""
