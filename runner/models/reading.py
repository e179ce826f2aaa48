"""Telling the user what their files were taken to mean."""

from contextlib import suppress

from inferopt.problems import InputError, Problem
from inferopt.problems.support.progress import Display, stderr


def say_how_read(problem: Problem) -> None:
    """Workers, which share a terminal, say nothing."""
    if not Display.progress:
        return
    # A user's subclass may load its data from elsewhere than the files that its base describes.
    with suppress(InputError):
        for line in problem.describe_files():
            stderr.print(line)
