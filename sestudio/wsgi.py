"""The studio as a WSGI application."""

import os
from importlib import import_module

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from sestudio.runtime.loading import loading
from sestudio.web.bodies import measuring_bodies

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sestudio.settings")
with loading():
    application = measuring_bodies(get_wsgi_application())
    import_module(settings.ROOT_URLCONF)  # now, or the first request would wait for it
