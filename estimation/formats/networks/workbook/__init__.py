"""A network as plain tables in a workbook."""
