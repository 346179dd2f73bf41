"""The Celery application. Its broker only wakes workers: the database holds the jobs."""

import logging
import os
import sqlite3
from contextlib import closing

from celery import Celery
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "sestudio.settings")
logger = logging.getLogger(__name__)

WORK_TASK = "sestudio.work"

app = Celery("sestudio", include=["sestudio.studies.tasks"])
app.conf.update(
    task_default_queue="sestudio",
    task_ignore_result=True,
    task_publish_retry=False,
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    worker_prefetch_multiplier=1,
    worker_enable_remote_control=False,
    worker_hijack_root_logger=False,
)
if settings.REDIS_URL:
    app.conf.broker_url = settings.REDIS_URL
    app.conf.broker_transport_options = {"socket_connect_timeout": 2, "socket_timeout": 5}
else:
    from kombu.transport.sqlalchemy import Transport  # which is slow to import

    app.conf.broker_url = f"sqla+sqlite:///{settings.EMBEDDED_BROKER}"
    # As a transport option, this would be passed on to SQLAlchemy, which refuses it.
    Transport.polling_interval = 0.05


def wake_worker() -> None:
    """Tell one worker that a study is waiting. If that fails, the workers' upkeep tries again."""
    try:
        with app.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            app.send_task(WORK_TASK, connection=connection, ignore_result=True)
    except Exception as error:
        logger.warning("The broker does not answer, so queued studies will wait: %s", error)


def prepare_embedded_broker() -> None:
    """Create the broker's tables and queue, which processes starting together would race for."""
    if not settings.REDIS_URL:
        with app.connection_for_write() as connection:
            connection.default_channel.queue_declare(app.conf.task_default_queue)
        _on_embedded_broker("PRAGMA journal_mode=WAL")


def drop_delivered_messages() -> None:
    """The embedded broker keeps them for ever, and every poll would read past them."""
    if not settings.REDIS_URL:
        _on_embedded_broker("DELETE FROM kombu_message WHERE NOT visible")


def _on_embedded_broker(statement: str) -> None:
    with closing(sqlite3.connect(settings.EMBEDDED_BROKER, isolation_level=None)) as broker:
        broker.execute(statement)
