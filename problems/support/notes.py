"""What a user should know of their input and of a long wait, as records of the logger `inferopt`.

A note has the level WARNING, and so shows by default. All else has the level INFO.
"""

import logging
from functools import cache

logger = logging.getLogger("inferopt")


@cache
def note_once(text: str) -> None:
    """Log a note, unless this process has logged the same one."""
    logger.warning(text)
