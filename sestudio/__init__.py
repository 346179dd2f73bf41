"""The studio: its settings, stored data, workers, REST API and command line."""
