"""Bringing Django and the databases up, for the commands that need them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import django
from django.conf import settings
from django.core.management import call_command
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from filelock import FileLock

from estimation import InputError, Problem
from sestudio.runtime.loading import loading

_MIGRATION_LOCK = 0x5E57D10


@loading()
def start_django() -> None:
    # Not setdefault: the user's shell may name the settings of another project.
    os.environ["DJANGO_SETTINGS_MODULE"] = "sestudio.settings"
    django.setup()


@loading()
def prepare_databases() -> None:
    """Create or upgrade the database and the embedded broker. Safe in many processes at once."""
    from sestudio.celery import prepare_embedded_broker

    with FileLock(settings.DATA_DIR / "migrate.lock"), _database_lock():
        _refuse_later_database()
        call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
        prepare_embedded_broker()


def _refuse_later_database() -> None:
    """Migrations go one way, and this release could damage what a later one stored."""
    loader = MigrationLoader(connection)
    unknown = loader.applied_migrations.keys() - loader.disk_migrations.keys()
    if later := sorted(f"{app} {name}" for app, name in unknown if app in loader.migrated_apps):
        cause = (
            f"a later release of sestudio has changed it ({later[-1]}); "
            "install that release, or restore a backup from before the upgrade"
        )
        raise InputError(Problem("the database", cause))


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
