"""Chinese and English sentences, made at the edge from keys and values."""
