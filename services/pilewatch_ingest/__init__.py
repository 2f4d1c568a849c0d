"""The ingest service: MQTT messages into stored readings."""
