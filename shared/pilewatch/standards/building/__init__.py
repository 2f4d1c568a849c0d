"""What the pile types of the building codes share."""
