"""Keeps the keys of secret links out of the log."""

import logging
import re

# The links that let their holder in. One may also stand, quoted, in the query of another address.
_SLASH = r"(?:/|%2F|%252F)"
_KEY = re.compile(
    rf"({_SLASH}(?:shared|join|welcome|reset-password{_SLASH}[\w-]+){_SLASH})"
    r"(?:[\w:.~-]|%3A|%253A)+",
    re.IGNORECASE,
)


def without_keys(text: str) -> str:
    return _KEY.sub(r"\1[hidden]", text)


class HideKeys(logging.Filter):
    """Django and the web servers name the address of a request that fails, as may an exception."""

    def filter(self, record: logging.LogRecord) -> bool:
        try:
            message = record.getMessage()
        except (TypeError, ValueError):  # A faulty call to a logger must not fail its request.
            message = f"{record.msg} {record.args}"
        if (hidden := without_keys(message)) != message:
            record.msg, record.args = hidden, ()
        if record.exc_info:
            record.exc_text = without_keys(logging.Formatter().formatException(record.exc_info))
        return True
