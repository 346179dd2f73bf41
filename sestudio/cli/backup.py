"""Copying the embedded database while the studio runs."""

import shutil
import sqlite3
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from django.conf import settings

from estimation import InputError, Problem
from sestudio.cli.installation import explaining_failure
from sestudio.runtime.startup import start_django


def backup(given: Namespace) -> None:
    """It does not migrate, so that a newer release can still save the data as it was."""
    with explaining_failure():
        start_django()
    database = settings.DATABASES["default"]
    if not str(database["ENGINE"]).endswith("sqlite3"):
        raise InputError(Problem("DATABASE_URL", "back PostgreSQL up with pg_dump"))
    source = Path(str(database["NAME"]))
    if not source.is_file():
        raise InputError(Problem("SESTUDIO_DATA_DIR", f"there is no database at {source}"))
    try:
        given.folder.mkdir(mode=0o700, parents=True)
    except OSError as error:
        cause = f"it must be a new folder ({error.strerror})"
        raise InputError(Problem(str(given.folder), cause)) from None
    try:
        _copy(source, given.folder)
    except (OSError, sqlite3.Error) as error:
        shutil.rmtree(given.folder)  # Half a backup must not pass for a whole one.
        raise InputError(Problem(str(given.folder), f"the backup failed ({error})")) from None
    print(f"The backup is in {given.folder}. To restore it, make a copy of it the data folder.")


def _copy(database: Path, folder: Path) -> None:
    with closing(sqlite3.connect(database, timeout=30)) as live:
        live.execute("VACUUM INTO ?", [str(folder / "sestudio.sqlite3")])
    if (key := settings.DATA_DIR / "secret_key").exists():
        shutil.copy(key, folder)
