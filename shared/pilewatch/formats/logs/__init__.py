"""Recorded logs into readings: JSON lines, CSV, workbooks, and rigs' own formats. Start at `log.Log`."""
