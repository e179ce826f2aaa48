"""What the command shows on stderr while it works: progress bars, and what is logged."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, TypeVar

from rich.console import Console, RenderableType
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TextColumn,
    TimeRemainingColumn,
)
from rich.text import Text

from inferopt.problems.support.notes import logger

Item = TypeVar("Item")
Result = TypeVar("Result")

stderr = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


class Display:
    #: Only the command turns this on, and not in its workers, which share a terminal.
    progress = False


class _Printer(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            stderr.print(f"Note: {record.getMessage()}")
        else:
            stderr.print(record.getMessage())


_PRINTER = _Printer()


def show_on_stderr(progress: bool) -> None:
    """From now on, print every note. With `progress`, also show the bars and all that is logged."""
    Display.progress = progress
    logger.addHandler(_PRINTER)
    logger.setLevel(logging.INFO if progress else logging.WARNING)
    logger.propagate = False


class _Bar(Progress):
    """Shows the `aside` under its tasks."""

    aside: ClassVar[str | None] = None

    def get_renderables(self) -> Iterable[RenderableType]:
        yield from super().get_renderables()
        if self.aside:
            yield Text(f"{self.aside}…", style="dim")


def say_briefly(text: str | None) -> None:
    """Show under any progress bar what is holding it up, until this is called with None."""
    _Bar.aside = text


def progress_bar(*extra: ProgressColumn, count: ProgressColumn | None = None) -> Progress:
    return _Bar(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=20),
        count or MofNCompleteColumn(),
        TimeRemainingColumn(compact=True),
        *extra,
        console=stderr,
        transient=True,
        redirect_stdout=False,
        disable=not (stderr.is_terminal and Display.progress),
    )


def map_with_progress(
    description: str,
    function: Callable[[Item], Result],
    items: Sequence[Item],
    threads: bool = True,
) -> list[Result]:
    """`thread_map`, or without `threads` a plain map, under a progress bar."""
    from inferopt.layers.support.kernels import thread_map

    with progress_bar() as bar:
        task = bar.add_task(description, total=len(items))

        def step(item: Item) -> Result:
            result = function(item)
            bar.advance(task)
            return result

        return thread_map(step, items) if threads else list(map(step, items))
