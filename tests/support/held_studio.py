"""`sestudio`, with a study kind that runs for as long as a file named "hold" exists.

It notes each worker process that takes it in the file "taken".
"""

import os
import time
from pathlib import Path

from estimation.options import Options
from estimation.studies.kind import StudyKind
from estimation.studies.registry import KINDS
from estimation.studies.report import Report
from sestudio.cli.main import main


def hold(case, options, progress):
    with Path("taken").open("a") as taken:
        print(os.getpid(), file=taken)
    while Path("hold").exists():
        progress(0.5, "Holding")
        time.sleep(0.05)
    return Report("held", {"verdict": "Let go.", "outcome": "good"})


KINDS["held"] = StudyKind("held", "Held", "Waits to be let go.", Options, "unused", hold)

if __name__ == "__main__":
    raise SystemExit(main())
