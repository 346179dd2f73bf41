"""Tables in delimited text and in spreadsheets, whatever they hold."""
