#!/usr/bin/env python
"""Django's management commands, for work on the studio itself."""

import os

from django.core.management import execute_from_command_line

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sestudio.settings")
    execute_from_command_line()
