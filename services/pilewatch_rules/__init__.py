"""The rules service: verdicts, alerts, cases and the outbox."""
