"""Files and payloads, read into the model."""
