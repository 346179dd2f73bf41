"""The diagnosis of wrong readings, parameters and branch statuses."""
