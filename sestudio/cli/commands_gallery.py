import argparse
from collections.abc import Callable
from pathlib import Path


def add(command: Callable[[str, str, str], argparse.ArgumentParser]) -> None:
    gallery = command("gallery", "gallery.gallery", "list the ready studies, or run one")
    gallery.add_argument("name", metavar="NAME", nargs="?", help="the study to run")
    gallery.add_argument("--json", action="store_true", help="print the report as JSON")
    gallery.add_argument("--out", type=Path, metavar="DIR", help="write the report's files")
