"""Run: python -m scripts.frozen_database tests/data/databases/RELEASE"""

import json
import lzma
import os
import sys
import tempfile
from pathlib import Path

import django
from django.core.management import call_command
from django.db import connection


def freeze(target: Path, folder: Path) -> None:
    from scripts.frozen_database.contents import fill
    from scripts.frozen_database.reader import Reader

    call_command("migrate", verbosity=0)
    keys = fill()
    with connection.cursor() as cursor:
        cursor.execute("VACUUM INTO %s", [str(folder / "frozen")])
    reader = Reader(keys["token"])
    shown = {
        **keys,
        "lists": reader.lists(),
        "cases": reader.cases(),
        "studies": {
            one["name"]: reader.study(one["id"]) for one in reader.rows("/api/v1/studies/")
        },
    }
    target.mkdir(parents=True)
    (target / "database.sqlite3.xz").write_bytes(lzma.compress((folder / "frozen").read_bytes()))
    (target / "shown.json.xz").write_bytes(lzma.compress(json.dumps(shown).encode()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data:
        for name in ("DATABASE_URL", "REDIS_URL"):  # or it would fill a real installation
            os.environ.pop(name, None)
        os.environ["SESTUDIO_DATA_DIR"] = data
        os.environ["SESTUDIO_ALLOWED_HOSTS"] = "testserver"
        os.environ["DJANGO_SETTINGS_MODULE"] = "sestudio.settings"
        django.setup()
        freeze(Path(sys.argv[1]), Path(data))
