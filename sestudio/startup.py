"""Bringing Django and the databases up, for the commands that need them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from filelock import FileLock

_MIGRATION_LOCK = 0x5E57D10


def start_django() -> None:
    # Not setdefault: the user's shell may name the settings of another project.
    os.environ["DJANGO_SETTINGS_MODULE"] = "sestudio.settings"
    django.setup()


def prepare_databases() -> None:
    """Create or upgrade the database and the embedded broker. Safe in many processes at once."""
    from sestudio.celery import prepare_embedded_broker

    with FileLock(settings.DATA_DIR / "migrate.lock"), _database_lock():
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        prepare_embedded_broker()


@contextmanager
def _database_lock() -> Iterator[None]:
    """Processes on other machines share PostgreSQL, but not the lock file."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
    try:
        yield
    finally:
        connection.close()  # which releases the lock
