"""A progress bar on standard error, with an estimate of the time left."""

import sys
import time
from datetime import timedelta
from typing import Any

_QUIET_SECONDS = 0.7  # a shorter run shows nothing, and does not pay for importing Rich


class ProgressBar:
    """Any thread may set `position`; only the supervising thread draws."""

    def __init__(self, wanted: bool | None) -> None:
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self.position: tuple[str, float, float | None] = ("Preparing", 0.0, None)
        self._wanted = on_terminal if wanted is None else bool(wanted)
        self._show_at = time.monotonic() + (0.0 if wanted else _QUIET_SECONDS)
        self._stage = ("", 0.0)  # the label, and when it was first seen
        self._display: Any = None

    def refresh(self, seconds_to_limit: float) -> None:
        now = time.monotonic()
        label, done, total = self.position
        if label != self._stage[0]:
            self._stage = (label, now)
        if not self._wanted or now < self._show_at:
            return
        if self._display is None:
            self._open()
        left = ""
        if total is not None and done > 0 and now > self._stage[1]:
            seconds = (now - self._stage[1]) * (total - done) / done
            left = f"{timedelta(seconds=round(max(0, min(seconds, seconds_to_limit, 1e9))))} left"
        task = self._display.task_ids[0]
        self._display.update(
            task, description=label, completed=done, total=total, left=left, refresh=True
        )

    def _open(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        console = Console(stderr=True)
        self._display = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}"),
            console=console,
            auto_refresh=False,
            transient=console.is_terminal,
            redirect_stdout=False,
        )
        self._display.add_task("", total=None, left="")
        self._display.start()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None
