"""Messages for people: what they say, and how each kind of receiver is reached."""
