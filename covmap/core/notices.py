"""One-off notices, sent through `logging` so that a program can show or ignore them."""

import logging
from functools import cache

logger = logging.getLogger("covmap")


@cache
def announce_once(message: str) -> None:
    logger.info(message)
