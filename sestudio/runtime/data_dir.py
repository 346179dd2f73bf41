"""The folder in which an installation keeps its secret key and its embedded databases."""

import os
import secrets
from pathlib import Path

from filelock import FileLock
from platformdirs import user_data_path


def open_data_dir() -> Path:
    """The data folder, created for this user alone if it is new."""
    named = os.environ.get("SESTUDIO_DATA_DIR")
    folder = Path(named).expanduser() if named else user_data_path("sestudio", appauthor=False)
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder.resolve()


def kept_secret_key(folder: Path) -> str:
    """The installation's secret key, generated on first use."""
    path = folder / "secret_key"
    with FileLock(folder / "secret_key.lock"):
        path.touch(mode=0o600)
        if not path.read_text().strip():
            path.write_text(secrets.token_urlsafe(50))
        return path.read_text().strip()
