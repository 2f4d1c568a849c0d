"""Grafana: its data source, dashboards and annotations."""
