"""A design as tables: in from workbooks and CSV files, and out to a workbook."""
