"""A study's result as figures. Only `stored` needs the database."""
