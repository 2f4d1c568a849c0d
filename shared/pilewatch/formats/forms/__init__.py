"""Forms as they are drawn: in one language and time zone, and as a workbook."""
