"""Clears the requests that django-axes stored with failed logins, which could hold passwords."""

from django.apps.registry import Apps
from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor


def forget_requests(apps: Apps, editor: BaseDatabaseSchemaEditor) -> None:
    if editor.connection.vendor == "sqlite":
        # Or the old text would stay in the file's free space.
        editor.execute("PRAGMA secure_delete = ON")
    attempts = apps.get_model("axes", "AccessAttempt").objects.using(editor.connection.alias)
    attempts.update(get_data="", post_data="", path_info="")


class Migration(migrations.Migration):
    dependencies = [("teams", "0001_initial"), ("axes", "0009_add_session_hash")]

    operations = [migrations.RunPython(forget_requests, migrations.RunPython.noop)]
