"""Topics, connections and logins on the MQTT broker."""
