"""Settings, read from the environment. docs/configuration.md describes each variable."""

import os
from datetime import timedelta
from importlib.resources import files
from typing import Any

import environ

from estimation import __version__
from sestudio.runtime.data_dir import kept_secret_key, open_data_dir

env = environ.Env()

DATA_DIR = open_data_dir()
SECRET_KEY = os.environ.get("SESTUDIO_SECRET_KEY") or kept_secret_key(DATA_DIR)
DEBUG = env.bool("SESTUDIO_DEBUG", default=False)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("SESTUDIO_ALLOWED_HOSTS", default=[])]

# A proxy in front ends TLS, and is the only way in, so what it says of a request is believed.
BEHIND_TLS = env.bool("SESTUDIO_BEHIND_TLS", default=False)
if BEHIND_TLS:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3"}
if os.environ.get("DATABASE_URL"):
    database = env.db_url("DATABASE_URL")
if database["ENGINE"].endswith("sqlite3"):
    database.setdefault("NAME", DATA_DIR / "sestudio.sqlite3")
    # A transaction that starts as a reader cannot wait for the write lock, so take it at once.
    database["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 30,
        "init_command": "PRAGMA journal_mode=WAL",
    }
else:
    database.setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
DATABASES = {"default": {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True, **database}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

REDIS_URL = os.environ.get("REDIS_URL", "")
EMBEDDED_BROKER = DATA_DIR / "broker.sqlite3"

# docs/limits.md says what happens beyond each of these.
MEGABYTE = 10**6
MAX_UPLOAD_BYTES = env.int("SESTUDIO_MOST_UPLOAD_MB", default=200) * MEGABYTE
DATA_UPLOAD_MAX_MEMORY_SIZE = 10 * MEGABYTE
READING_BYTES = env.int("SESTUDIO_READING_MB", default=3000) * MEGABYTE
READING_SECONDS = env.float("SESTUDIO_READING_SECONDS", default=180.0)
MAX_BUSES = env.int("SESTUDIO_MOST_BUSES", default=200_000)
MAX_MEASUREMENTS = env.int("SESTUDIO_MOST_MEASUREMENTS", default=2_000_000)
MAX_QUEUED = env.int("SESTUDIO_MOST_QUEUED", default=2000)
REQUESTS_PER_MINUTE = env.int("SESTUDIO_REQUESTS_PER_MINUTE", default=12_000)
WORKER_CACHE_BYTES = env.int("SESTUDIO_WORKER_CACHE_MB", default=500) * MEGABYTE

STUDY_TIME_LIMIT = env.float("SESTUDIO_TIME_LIMIT", default=3600.0)
# A worker that has been silent for this many seconds is taken to be dead.
WORKER_SILENCE = env.float("SESTUDIO_WORKER_SILENCE", default=30.0)
# Each request that waits for a study holds one of the web process's threads.
MAX_WAITING = env.int("SESTUDIO_MOST_WAITING", default=24)
WEB_THREADS = 8 + MAX_WAITING

INSTALLED_APPS = [
    "frontend",  # first, so that its templates replace those of the others
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_filters",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
    "sestudio.teams",
    "sestudio.cases",
    "sestudio.studies",
    "sestudio.sharing",
]

MIDDLEWARE = [
    "sestudio.web.middleware.forwarded_address",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "sestudio.web.middleware.content_security_policy",
    "sestudio.web.guards.RateLimit",
    "sestudio.web.guards.size_limit",
    "sestudio.web.guards.DatabaseOutage",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "sestudio.urls"

TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

# Served from where they are installed, so that there is no collectstatic step.
STATIC_URL = "/static/"
STATICFILES_DIRS = [
    str(files("sestudio.reports") / "static"),
    ("plotly", str(files("plotly") / "package_data")),
]
WHITENOISE_USE_FINDERS = True

AUTH_USER_MODEL = "teams.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AUTHENTICATION_BACKENDS = [
    "axes.backends.AxesStandaloneBackend",
    "django.contrib.auth.backends.ModelBackend",
]
# By name and address together, so that one person's mistakes do not lock out a whole office.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_DISABLE_ACCESS_LOG = True
AXES_LOCKOUT_TEMPLATE = "frontend/accounts/locked_out.html"
PASSWORD_RESET_TIMEOUT = 24 * 3600
SIGN_UP = env.bool("SESTUDIO_SIGN_UP", default=False)
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"
# Browsers share cookies between the ports of a host, and so between the programs on localhost.
SESSION_COOKIE_NAME = "sestudio_session"
CSRF_COOKIE_NAME = "sestudio_csrf"

USE_I18N = False
TIME_ZONE = "UTC"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "sestudio.api.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": [
        "rest_framework.permissions.IsAuthenticated",
        "sestudio.api.authentication.WithinTokenScope",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "sestudio.api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "UNICODE_JSON": False,  # A refusal may quote half of a surrogate pair, which has no UTF-8.
    "EXCEPTION_HANDLER": "sestudio.api.problems.handle_exception",
}

SPECTACULAR_SETTINGS = {
    "TITLE": "sestudio",
    "DESCRIPTION": (
        "Upload networks and measurements, run studies, and read their results. This page uses "
        "your login to the studio. For a script, [make a token](/account/)."
    ),
    "VERSION": __version__,
    "OAS_VERSION": "3.1.0",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    # Its deep links lie inside buttons, where a screen reader cannot reach them.
    "SWAGGER_UI_SETTINGS": {"deepLinking": False, "defaultModelsExpandDepth": 0},
    "POSTPROCESSING_HOOKS": ["sestudio.api.schema.add_options", "sestudio.api.schema.add_refusals"],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "%(asctime)s %(levelname)s %(message)s"}},
    "filters": {"keys": {"()": "sestudio.runtime.logs.HideKeys"}},
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": "plain", "filters": ["keys"]}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "sestudio": {"level": "INFO"},
        "django": {"handlers": [], "level": "WARNING"},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}
