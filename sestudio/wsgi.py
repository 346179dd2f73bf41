"""The studio as a WSGI application."""

import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from sestudio.runtime.loading import loading

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sestudio.settings")
with loading():
    application = get_wsgi_application()
    import_module(settings.ROOT_URLCONF)  # now, or the first request would wait for it
