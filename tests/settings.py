"""The studio's settings, cut off from any real installation on this machine."""

import atexit
import os
import shutil
import tempfile

_OURS = {name for name in os.environ if name.startswith("SESTUDIO_")} - {"SESTUDIO_TEST_DATA"}
for name in ("DATABASE_URL", "REDIS_URL", *_OURS):
    os.environ.pop(name, None)
os.environ["SESTUDIO_DATA_DIR"] = tempfile.mkdtemp(prefix="sestudio-tests-")
atexit.register(shutil.rmtree, os.environ["SESTUDIO_DATA_DIR"], ignore_errors=True)

from sestudio.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
REQUESTS_PER_MINUTE = 0
WHITENOISE_AUTOREFRESH = True  # or every test's client would index the static files again
