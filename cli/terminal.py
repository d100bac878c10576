"""Results on stdout, progress and warnings on stderr. Users' text is never read as markup."""

import io
import re
import sys
from collections.abc import Generator, Iterable, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBars
from rich.table import Table

from ..core.progress import Progress

stdout = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
stderr = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def is_terminal(stream: TextIO) -> bool:
    if sys.platform == "win32" and stream.isatty():  # There, NUL says that it is one too.
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(stream.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return stream.isatty()


def redirect_as_utf8() -> None:
    """Windows gives a file or pipe the local code page, which cannot spell every name or unit."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not is_terminal(stream):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def print_toml(text: str) -> None:
    """Print a file that is to be saved with `>`. Its strings must be in double quotes."""
    if sys.platform == "win32" and not is_terminal(sys.stdout):
        # Windows PowerShell reads what it redirects in the console's code page.
        text = re.sub(r"[^\0-\x7f]", lambda letter: _escaped(ord(letter[0])), text)
    sys.stdout.buffer.write(text.encode())


def _escaped(code: int) -> str:
    return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        stderr.print(f"Warning: {message}", style="yellow")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    for row in rows:
        table.add_row(*map(str, row))
    stdout.print(table, soft_wrap=False)


@contextmanager
def progress_bars() -> Generator[Progress]:
    """Show a bar for each stage of long work, or a line for each where stderr is no terminal."""
    stages: dict[str, TaskID] = {}
    bars = ProgressBars(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=stderr,
        disable=not stderr.is_terminal,
    )

    def show(stage: str, done: int, total: int) -> None:
        if stage not in stages:
            bars.start()  # No sooner, since its thread keeps an analysis from forking.
            stages[stage] = bars.add_task(stage)
            if not stderr.is_terminal:
                stderr.print(f"{stage} ...")
        bars.update(stages[stage], completed=done, total=total)

    try:
        yield show
    finally:
        bars.stop()
