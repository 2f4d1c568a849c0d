"""One folder for each pile type, behind one registry."""
