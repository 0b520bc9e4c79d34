"""Telling how far a job has come."""

import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

ProgressOption = bool | Callable[[float], object]
_QUIET, _PERIOD = 1.0, 0.1  # seconds


class Progress:
    """Calls a function with the share done, or with True draws a bar if stderr is a terminal."""

    def __init__(self, option: ProgressOption, total: int) -> None:
        self._total = total
        self._bar: Bar | None = None
        self._began = self._shown = time.monotonic()
        on_terminal = option is True and sys.stderr is not None and sys.stderr.isatty()
        self._show = option if callable(option) else self._draw if on_terminal else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
        elif self._show and self._show != self._draw and failure is None:
            self._show(1.0)

    def update(self, done: Callable[[], float]) -> None:
        if self._show and time.monotonic() - self._shown > _PERIOD:
            self._shown = time.monotonic()
            self._show(min(done() / self._total, 1.0))

    def _draw(self, share: float) -> None:
        elapsed = time.monotonic() - self._began
        if elapsed < _QUIET:
            return
        if self._bar is None:
            self._bar = _new_bar()
        left = "?" if share <= 0 else _duration(elapsed * (1 - share) / share)
        self._bar.update(
            self._bar.task_ids[0], completed=share, description=f"{left} remaining", refresh=True
        )


def _duration(seconds: float) -> str:
    minutes, seconds = divmod(round(min(seconds, 1e9)), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _new_bar() -> "Bar":
    from rich import progress
    from rich.console import Console

    columns = (
        "simulating",
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        "{task.description}",
    )
    bar = progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1.0)
    bar.start()
    return bar
