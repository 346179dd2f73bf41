"""Settings for `gunicorn --config python:sestudio.gunicorn`. Its own flags override them."""

import logging
import os
import sys

from django.conf import settings

from estimation import InputError
from sestudio.cli.installation import open_installation
from sestudio.runtime.logs import HideKeys

try:
    open_installation()
except InputError as error:
    sys.exit(f"error: {error}")

# gunicorn writes these with handlers of its own.
for name in ("gunicorn.error", "gunicorn.access"):
    logging.getLogger(name).addFilter(HideKeys())

wsgi_app = "sestudio.wsgi:application"
workers = int(os.environ.get("WEB_CONCURRENCY", "2"))
# With threads, a slow upload or a request that waits for its study holds up no other.
worker_class = "gthread"
threads = settings.WEB_THREADS
preload_app = True
control_socket_disable = True
