"""Tables, summaries and options as users see them, in pages, the API and the terminal."""
