"""`sestudio`, with a kind of estimate that waits for as long as a file named "hold" exists.

It notes each worker process that takes it in the file "taken". While a file named "deaf" exists it
reports no progress, like a solver in a long step. With `gunicorn` as its first argument, this
module is that command instead.
"""

import os
import sys
import time
from dataclasses import replace
from pathlib import Path

from sestudio.cli.main import main
from sestudio.runtime.loading import loading

with loading():
    from estimation.studies.estimate import study as estimate
    from estimation.studies.registry import KINDS


def hold(case, options, progress):
    with Path("taken").open("a") as taken:
        print(os.getpid(), file=taken)
    while Path("hold").exists():
        if not Path("deaf").exists():
            progress(0.5, "Holding")
        time.sleep(0.05)
    return estimate.KIND.run(case, options, progress)


KINDS["held"] = replace(estimate.KIND, name="held", title="Held", run=hold)

if __name__ == "__main__":
    if sys.argv[1] == "gunicorn":
        from gunicorn.app.wsgiapp import run

        del sys.argv[0]
        run()
    raise SystemExit(main())
