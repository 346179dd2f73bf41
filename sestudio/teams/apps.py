"""Keeps secrets out of what django-axes stores of a failed login."""

from typing import Any

from django.apps import AppConfig
from django.db.models.signals import pre_save


class TeamsConfig(AppConfig):
    name = "sestudio.teams"

    def ready(self) -> None:
        pre_save.connect(_forget_request, sender="axes.AccessAttempt")


def _forget_request(instance: Any, **_: Any) -> None:
    """axes masks only the fields that it is told of, and a lockout needs none of them."""
    instance.get_data = instance.post_data = instance.path_info = ""
