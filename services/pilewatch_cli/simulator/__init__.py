"""Simulated sites and rigs. They use only what a real rig and its crew can: MQTT and the API."""
