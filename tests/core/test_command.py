"""The report's command. Windows cannot be run here, so its two parsers are imitated."""

import shlex

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from designmap.report.command import posix_command, windows_command

OSGEO4W = "C:/Program Files/QGIS 3.44.1/apps/qgis-ltr"
CONDA = "C:/envs/gis/Library"
VALUES = st.lists(st.sampled_from("ab ö\"'\\&|<>^()=$"), max_size=12).map("".join)
SETTINGS = st.lists(VALUES.map("A={}".format), max_size=4)


def as_cmd_reads(line):
    """Outside double quotes a caret takes the next letter as it is, and operators act."""
    letters, read, quoted = iter(line), "", False
    for letter in letters:
        quoted ^= letter == '"'
        assert quoted or letter not in "&|<>", f"cmd.exe would act on {letter} in {line}"
        read += next(letters) if letter == "^" and not quoted else letter
    return read


def as_a_program_splits(line):
    """Microsoft's rules for C programs: backslashes count only before a double quote."""
    words, quoted, backslashes = [""], False, 0
    for letter in line:
        if letter == "\\":
            backslashes += 1
            continue
        if letter == '"':
            words[-1] += "\\" * (backslashes // 2) + '"' * (backslashes % 2)
            quoted ^= backslashes % 2 == 0
        else:
            words[-1] += "\\" * backslashes
            if letter == " " and not quoted:
                words.append("")
            else:
                words[-1] += letter
        backslashes = 0
    words[-1] += "\\" * backslashes
    return words


@given(SETTINGS)
@example(['MEASURED="R&D" > 0', "INPUT=my trees.gpkg|layername=a", "B=folder name\\"])
def test_every_shell_passes_the_settings_on_unchanged(settings):
    expected = ["run", "designmap:x", "--", *settings]
    assert shlex.split(posix_command("designmap:x", settings))[1:] == expected
    direct = as_cmd_reads(windows_command("designmap:x", settings, CONDA))
    assert as_a_program_splits(direct)[1:] == expected
    by_batch_file = as_cmd_reads(as_cmd_reads(windows_command("designmap:x", settings, OSGEO4W)))
    assert as_a_program_splits(by_batch_file)[1:] == expected


@pytest.mark.parametrize(
    ("folder", "program"),
    [
        (OSGEO4W, "qgis_process-qgis-ltr"),
        (r"C:\OSGeo4W\apps\qgis", "qgis_process-qgis"),
        (CONDA, "qgis_process"),
    ],
)
def test_windows_gets_the_launcher_of_its_edition(folder, program):
    command = windows_command("designmap:x", ["MARK=height", 'MEASURED="h" >\n0'], folder)
    assert command == rf'{program} run designmap:x -- MARK=height "MEASURED=\"h\" > 0"'
