"""Opening the installation's databases, with a plain message when that fails."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ImproperlyConfigured
from django.db import OperationalError

from estimation import InputError, Problem
from sestudio.runtime.startup import prepare_databases, start_django


def open_installation() -> None:
    with explaining_failure():
        start_django()
        prepare_databases()


@contextmanager
def explaining_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(Problem("SESTUDIO_DATA_DIR", str(error))) from None
    except OperationalError as error:
        raise InputError(Problem("the database", str(error).strip())) from None
    except ImproperlyConfigured as error:
        raise InputError(Problem("the settings", str(error))) from None
