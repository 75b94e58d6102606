"""A run as a command for the user's shell."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from pathlib import PureWindowsPath

_PLAIN_FOR_CMD = re.compile(r"[\w=.,:+/\\-]+")
_BACKSLASHES_BEFORE_QUOTE = re.compile(r'(\\*)("|\Z)')
_CMD_OPERATORS = re.compile(r"[&|<>^]")


def posix_command(algorithm_id: str, settings: Sequence[str]) -> str:
    """The command for Linux and macOS; each of the `settings` is NAME=value."""
    return shlex.join(["qgis_process", "run", algorithm_id, "--", *settings])


def windows_command(algorithm_id: str, settings: Sequence[str], qgis_folder: str) -> str:
    """The command for the OSGeo4W Shell, which is cmd.exe.

    Args:
        algorithm_id: The algorithm, with its provider.
        settings: Each as NAME=value.
        qgis_folder: QGIS's prefix. OSGeo4W keeps each edition in apps/EDITION, and starts it by a
            batch file called qgis_process-EDITION.
    """
    folder = PureWindowsPath(qgis_folder)
    by_batch_file = folder.parent.name.lower() == "apps"
    program = f"qgis_process-{folder.name}" if by_batch_file else "qgis_process"
    line = " ".join([program, "run", algorithm_id, "--", *map(_quoted, settings)])
    # cmd.exe knows no backslash: for it every double quote opens or closes, so the name of a field
    # in an expression lies outside the quotes. A batch file has the line read a second time.
    escape = "^^^" if by_batch_file else "^"
    parts = line.split('"')
    parts[::2] = [_CMD_OPERATORS.sub(escape + r"\g<0>", outside) for outside in parts[::2]]
    return '"'.join(parts)


def _quoted(argument: str) -> str:
    """One argument, by the rules with which Windows programs split their command line."""
    if _PLAIN_FOR_CMD.fullmatch(argument):
        return argument
    one_line = " ".join(argument.splitlines())
    escaped = _BACKSLASHES_BEFORE_QUOTE.sub(
        lambda found: 2 * found[1] + (r"\"" if found[2] else ""), one_line
    )
    return f'"{escaped}"'
