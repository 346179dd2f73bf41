"""Request bodies: how large they may be, and those that do not state their length."""

from collections.abc import Iterable
from io import BytesIO
from tempfile import SpooledTemporaryFile
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from django.conf import settings
from django.utils.http import parse_header_parameters

UPLOAD = "multipart/form-data"
# Of a body that is too large, this much is read and dropped, so that its sender hears the refusal.
MAX_DRAINED_MB = 1000


def body_limit(content_type: str | None) -> int:
    is_upload = content_type == UPLOAD
    return settings.MAX_UPLOAD_BYTES if is_upload else settings.DATA_UPLOAD_MAX_MEMORY_SIZE or 0


def measuring_bodies(application: WSGIApplication) -> WSGIApplication:
    """Django takes a body without a length, such as a chunked one under gunicorn, for empty.

    A request would then get the defaults of what it asked for. So the body is read first.
    """

    def measured(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        if environ.get("CONTENT_LENGTH") or not environ.get("wsgi.input_terminated"):
            return application(environ, start_response)
        limit = body_limit(parse_header_parameters(environ.get("CONTENT_TYPE", ""))[0])
        size, megabyte = 0, settings.MEGABYTE
        with SpooledTemporaryFile(megabyte) as body:
            while size <= limit + MAX_DRAINED_MB * megabyte:
                if not (piece := environ["wsgi.input"].read(megabyte)):
                    break
                size += len(piece)
                if size <= limit:
                    body.write(piece)
            body.seek(0)
            # A body that is too large is refused by its length alone.
            environ["wsgi.input"] = body if size <= limit else BytesIO()
            environ["CONTENT_LENGTH"] = str(size)
            return application(environ, start_response)

    return measured
