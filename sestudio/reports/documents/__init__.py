"""A study as something to take away: a report, a workbook, and the code that reproduces it."""
