"""A design on its way in: records that remember where they were written, and their assembly."""
