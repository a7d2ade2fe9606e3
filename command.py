"""The ``seabed-mapper`` command."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.base.collecting import uncollected
from .core.base.errors import Cancelled, SeabedError
from .core.base.progress import Progress
from .core.base.version import VERSION
from .core.jobs.head_start import head_start
from .install import install, profile_folders, uninstall
from .terminal import Terminal

if TYPE_CHECKING:
    from .core.workflow.options import Choice, Options

FAILED, INCOMPLETE, NOT_INSTALLED, INTERRUPTED = 1, 3, 4, 130  # 2 is argparse's own
_EXIT_CODES = (
    "Exit status: 0 done; 1 bad input, and nothing was written; 2 a wrong command line; "
    "3 done, but some files were skipped; 4 a package is missing; 130 interrupted."
)


def _add_survey(command: argparse.ArgumentParser) -> None:
    command.add_argument("inputs", nargs="+", metavar="INPUT", help="survey files or folders")
    command.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def _choice(option: Choice, typed: str) -> int:
    from .api.settings import choice_number

    try:
        return choice_number(option, typed)
    except SeabedError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _add_options(command: argparse.ArgumentParser, options: Options[Any]) -> None:
    """An option for each Processing parameter: ``SOURCE_CRS`` is ``--source-crs``."""
    from .api.settings import list_choices
    from .core.workflow import options as kinds

    advanced = command.add_argument_group("advanced options")
    defaults = options.values(options.defaults)
    for option in options:
        text, default = f"{option.label}. {option.help}", defaults[option.name]
        how: dict[str, Any] = {"metavar": "TEXT"}
        if isinstance(option, kinds.Number):
            how = {"metavar": "NUMBER", "type": int if option.integer else float}
        elif isinstance(option, kinds.Choice):
            how = {"metavar": "CHOICE", "type": partial(_choice, option)}
            text += f" One of: {list_choices(option)}."
        elif isinstance(option, kinds.Flag):
            how = {"action": argparse.BooleanOptionalAction}
        elif isinstance(option, kinds.Files):
            how = {"metavar": "PATH", "action": "append"}
        elif isinstance(option, (kinds.File, kinds.TableInput, kinds.PolygonInput)):
            how = {"metavar": "FILE"}
        text += "" if default is None else f" Default: {option.describe(default)}."
        flag, group = option.name.lower().replace("_", "-"), command if option.main else advanced
        group.add_argument(f"--{flag}", dest=option.name, help=text.replace("%", "%%"), **how)


def _add_map(command: argparse.ArgumentParser) -> None:
    from .core.workflow.map_settings import map_options

    command.usage = "%(prog)s INPUT... --output FOLDER [--grabs FILE] [--sidescan PATH] [options]"
    _add_survey(command)
    text = "receives seabed.gpkg, the rasters and report.html, replacing earlier ones"
    command.add_argument("--output", "-o", required=True, type=Path, metavar="FOLDER", help=text)
    _add_options(command, map_options())
    command.set_defaults(action=_map)


def _add_inspect(command: argparse.ArgumentParser) -> None:
    from .core.workflow.reading import read_options

    command.usage = "%(prog)s INPUT... [options]"
    _add_survey(command)
    _add_options(command, read_options())
    command.set_defaults(action=_inspect)


@contextmanager
def _watched(quiet: bool) -> Iterator[Progress]:
    """Ctrl+C asks the run to stop at its next step, so that nothing is left half written."""
    terminal = Terminal(quiet)
    on_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, lambda *_: terminal.stop.set()) if on_main else None
    try:
        yield terminal.progress()
    except SeabedError:
        terminal.progress().check()  # GDAL reports a cancel as a failure of what it was doing
        raise
    finally:
        terminal.clear()
        if before is not None:
            signal.signal(signal.SIGINT, before)


def _map(arguments: argparse.Namespace) -> int:
    from .core.workflow.map_settings import map_options
    from .core.workflow.mapping import map_into_folder

    settings = map_options().settings(vars(arguments))
    with _watched(arguments.quiet) as progress:
        result = map_into_folder(arguments.inputs, arguments.output, settings, progress)
        progress.update(1.0)
    if not arguments.quiet:
        print(f"Read {result.outputs['REPORT']}. The maps beside it open styled in QGIS.")
    return INCOMPLETE if result.skipped else 0


def _inspect(arguments: argparse.Namespace) -> int:
    from .core.formats.readers import find_lines
    from .core.workflow.reading import read_options
    from .core.workflow.survey import inspect_files

    settings = read_options().settings(vars(arguments))
    with _watched(arguments.quiet) as progress:
        lines = inspect_files(find_lines(arguments.inputs), settings, progress=progress)
    return 0 if (lines.columns["status"] == "ok").all() else INCOMPLETE


def _profiles(arguments: argparse.Namespace) -> list[Path]:
    if arguments.profile_folder:
        return [arguments.profile_folder.expanduser().absolute()]
    return profile_folders(arguments.profile)


def _install(arguments: argparse.Namespace) -> None:
    for profile in _profiles(arguments):
        print(f"Installed Seabed Mapper {VERSION} in {install(profile)}")
    print("Start QGIS and look in the Processing Toolbox, or try: qgis_process list")


def _uninstall(arguments: argparse.Namespace) -> None:
    for profile in _profiles(arguments):
        print(f"Removed from {profile}" if uninstall(profile) else f"Not installed in {profile}")


def _replay(arguments: argparse.Namespace) -> None:
    # Imported here, so that installing works in a Python without NumPy.
    from .core.formats.readers import find_lines
    from .core.live.replay import replay

    say = partial(print, flush=True)
    files = find_lines(arguments.inputs)
    replay(files, arguments.folder, arguments.speed, Progress(info=say, warn=say))


def command_parser(chosen: str) -> argparse.ArgumentParser:
    """The command line, with the options of the ``chosen`` command."""
    parser = argparse.ArgumentParser(
        prog="seabed-mapper",
        description="Seabed maps from sub-bottom, sidescan and grabs.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(title="commands", dest="command", required=True)
    for name, add, text in (
        ("map", _add_map, "map a survey into a folder, with a report"),
        ("inspect", _add_inspect, "say what each survey file holds, and what had to be assumed"),
    ):
        command = commands.add_parser(
            name,
            help=text,
            description=f"{text.capitalize()}.",
            epilog=_EXIT_CODES,
            allow_abbrev=False,
        )
        if name == chosen:  # its options need the engine, and installing does not
            add(command)
    for name, action, text in (
        ("install", _install, "copy the plugin into a QGIS profile and enable it"),
        ("uninstall", _uninstall, "remove the plugin from a QGIS profile"),
    ):
        command = commands.add_parser(name, help=text, description=f"Close QGIS, then {text}.")
        command.set_defaults(action=action)
        where = command.add_mutually_exclusive_group()
        where.add_argument("--profile", default="", help="its name; QGIS's default if not given")
        where.add_argument("--profile-folder", type=Path, help="its folder, if kept elsewhere")
    text = "write recorded lines into a folder at a profiler's pace, to try live mode"
    command = commands.add_parser("replay", help=text, description=text.capitalize())
    command.set_defaults(action=_replay)
    command.add_argument("inputs", nargs="+", type=Path, help="survey files or folders")
    command.add_argument("folder", type=Path, help="the folder that QGIS watches")
    command.add_argument("--speed", type=float, default=1.0, help="times as fast as recorded")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command; returns its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        with ExitStack() as stack:
            if argv is None and words[:1] == ["map"]:
                stack.enter_context(head_start(words))
            with uncollected():
                arguments = command_parser(words[0] if words else "").parse_args(words)
            return arguments.action(arguments) or 0
    except (SeabedError, OSError) as error:
        print(f"seabed-mapper: {error}", file=sys.stderr)
        return FAILED
    except ImportError as error:
        fix = "" if error.name == "osgeo" else ". Install Seabed Mapper again with pip."
        print(f"seabed-mapper: {error}{fix}", file=sys.stderr)
        return NOT_INSTALLED
    except (KeyboardInterrupt, Cancelled):
        print("seabed-mapper: interrupted.", file=sys.stderr)
        return INTERRUPTED
