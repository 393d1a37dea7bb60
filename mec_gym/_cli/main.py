"""The entry point, which turns users' errors into one line each."""

import functools
import io
import sys
from typing import Annotated, Any

import typer

from mec_gym._bench.curves import variable_names
from mec_gym._cli import benchmarking, solving, template, traces, training
from mec_gym._cli.messages import reporting, say
from mec_gym._cli.methods import METHOD_FORMS, tracks_text
from mec_gym._cli.options import TRACE, Command, problem_panels, with_flags
from mec_gym._extras import MissingExtraError
from mec_gym._model.kernels.notice import COMPILATIONS
from mec_gym._version import __version__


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


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, is_eager=True)] = False,
) -> None:
    """Energy-efficient task scheduling in mobile edge computing."""


def new_app() -> typer.Typer:
    """Put the commands together, with the flags, scenarios and methods of the tracks that are registered."""
    made = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    made.callback()(_root)
    problem, tracks = problem_panels(), tracks_text()
    curves = f"--vary takes any keyword of your own scenario function, or: {', '.join(variable_names())}."
    commands: list[tuple[Command, Any, str | None]] = [
        (solving.solve, problem, f"{METHOD_FORMS}\n\n{tracks}"),
        (template.template, {}, None),
        (traces.trace, {"Reading the trace": TRACE}, None),
        (benchmarking.bench, problem, f"{curves}\n\n{METHOD_FORMS}\n\n{tracks}"),
        (benchmarking.report, {}, None),
        (training.train, training.PANELS | problem, tracks),
        (training.sweep, training.PANELS | problem, tracks),
        (benchmarking.paper, {}, None),
    ]
    for command, panels, epilog in commands:
        made.command(epilog=epilog)(_with_plain_errors(with_flags(command, panels)))
    return made


app = new_app()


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
