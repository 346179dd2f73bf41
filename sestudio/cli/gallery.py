"""The gallery's studies, each run as the `sestudio study` command that it stands for."""

import sys
from argparse import Namespace
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill

import estimation as se
from estimation.options import as_text
from estimation.studies.gallery import GALLERY, GalleryStudy, find_gallery_study
from sestudio.cli.main import main
from sestudio.cli.outputs import write_files
from sestudio.cli.printing import print_definitions
from sestudio.cli.terminal import prose_width


def gallery(given: Namespace) -> int:
    if not given.name:
        if given.json or given.out:
            raise se.InputError(se.Problem("--json and --out", "they need the name of a study"))
        print_definitions([(one.name, f"{one.title}. {one.note}") for one in GALLERY.values()])
        return 0
    ready = find_gallery_study(given.name)
    print(fill(f"{ready.title}. {ready.note}", prose_width()), end="\n\n", file=sys.stderr)
    flags = [f"--set={name}={as_text(value)}" for name, value in ready.options.items()]
    flags += ["--json"] * given.json + [f"--out={given.out}"] * bool(given.out)
    with TemporaryDirectory() as scratch:
        return main(
            ["study", ready.kind, *flags, "--", *_inputs(ready, given.out or Path(scratch))]
        )


def _inputs(ready: GalleryStudy, folder: Path) -> list[str]:
    """A case with a planted fault is written as files, which the report can then name."""
    if not ready.plant:
        return [ready.example]
    case = ready.case()
    assert case.measurements is not None
    files = {
        f"{ready.name}.m": se.write_network(case.network, "matpower"),
        f"{ready.name}.csv": se.write_measurements(case.measurements, case.network).encode(),
    }
    return list(map(str, write_files(folder, files.items())))
