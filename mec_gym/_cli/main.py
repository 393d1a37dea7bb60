"""The entry point, which turns users' errors into one line each."""

import functools
import io
import sys
from typing import Annotated, Any

import typer

from mec_gym._cli import benchmarking, solving, template, traces, training
from mec_gym._cli.messages import reporting, say
from mec_gym._cli.options import Command
from mec_gym._extras import MissingExtraError
from mec_gym._model.kernels.notice import COMPILATIONS
from mec_gym._version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def _with_plain_errors(command: Command) -> Command:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        try:
            with reporting():
                command(**arguments)
        except BrokenPipeError:
            raise
        except (ValueError, ArithmeticError, MissingExtraError, OSError) as error:
            if isinstance(error, OSError) and error.filename:
                say(f"error: {error.filename}: {error.strerror}. Check the path.")
            else:
                say(f"error: {error}")
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            raise typer.Exit(130) from None

    return wrapper


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mec-gym {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Energy-efficient task scheduling in mobile edge computing."""


for _command in (
    solving.solve,
    template.template,
    traces.trace,
    benchmarking.bench,
    benchmarking.report,
    training.train,
    training.sweep,
    benchmarking.paper,
):
    app.command()(_with_plain_errors(_command))


def main() -> None:
    COMPILATIONS.always_announce = True
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not stop a narrow code page
    try:
        sys.exit(app(sys.argv[1:] or ["--help"], prog_name="mec-gym", standalone_mode=False))
    except Exception as error:
        # A usage error's class depends on typer's version. It too gets one line, in place of a box.
        if not hasattr(error, "format_message"):
            raise
        say(f"error: {error.format_message()} See --help.")
        sys.exit(2)
