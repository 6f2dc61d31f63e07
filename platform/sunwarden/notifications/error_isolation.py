"""Keeps a fault in one message from holding up all the others of its organization."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import InterfaceError, OperationalError, transaction

logger = logging.getLogger(__name__)


@contextmanager
def isolate_errors(what: str) -> Iterator[None]:
    """Undo and log whatever fails in the block. Only the database's own failure gets out."""
    try:
        with transaction.atomic():
            yield
    except (OperationalError, InterfaceError):
        raise
    except Exception:
        logger.exception("Working out %s failed", what)
