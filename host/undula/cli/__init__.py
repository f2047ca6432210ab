"""The `undula` command: it parses, calls the library and prints.

Each module in `commands` is one command, named after the module, and offers a function `command`.
A package there is a group of commands. They import the library inside that function, which keeps
`--help` quick.
"""

import atexit
import gc
import io
import os
import pkgutil
import sys
import warnings
from importlib import import_module
from types import ModuleType
from typing import Annotated, Any

import typer

import undula
from undula.cli import commands
from undula.errors import UndulaError, UndulaWarning
from undula.progress import on_standard_error, showing_progress


def _group(package: ModuleType, wanted: str | None = None) -> typer.Typer:
    app = typer.Typer(
        help=package.__doc__,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    entries = list(pkgutil.iter_modules(package.__path__))
    for entry in [entry for entry in entries if entry.name == wanted] or entries:
        module = import_module(f"{package.__name__}.{entry.name}")
        if entry.ispkg:
            app.add_typer(_group(module), name=entry.name)
        else:
            app.command(entry.name)(module.command)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"undula {undula.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def application(wanted: str | None = None) -> typer.Typer:
    """Every command with its options, or to save time only the one that is `wanted`."""
    app = _group(commands, wanted)
    app.callback()(_options)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command. A refusal is one line on standard error and exit status 1."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    if arguments is None:  # the process is ours, and most of what it makes lasts until its end
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    words = sys.argv[1:] if arguments is None else arguments
    shown: set[str] = set()

    def show_once(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), showing_progress(on_standard_error):
            warnings.simplefilter("always", UndulaWarning)
            warnings.showwarning = show_once
            application(words[0] if words else None)(arguments, prog_name="undula")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise SystemExit(1) from None
    except (UndulaError, OSError, MemoryError) as error:
        print(f"error: {_explain(error)}", file=sys.stderr)
        raise SystemExit(1) from None


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "this job needs more memory than the computer has free"
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    return str(error)
