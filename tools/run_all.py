"""Run every module of a folder that defines `main`, each in a process of its own.

With RECORD=1, what each prints is also kept in studies/results.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from studies import outside

from . import ROOT
from .reporting import print_table

RESULTS = ROOT / "studies" / "results"


def run_study(module: str) -> tuple[int, list[str]]:
    """The study's exit status, and the files of outside data that it had to do without."""
    with tempfile.TemporaryDirectory() as folder:
        skipped = Path(folder) / "skipped.txt"
        skipped.touch()
        environment = {**os.environ, outside.SKIPPED_LIST: str(skipped)}
        command = [sys.executable, "-m", module]
        printed = []
        with subprocess.Popen(
            command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True
        ) as process:
            for line in process.stdout or ():
                print(line, end="", flush=True)
                printed.append(line)
        if os.environ.get("RECORD"):
            record(module, "".join(printed))
        return process.returncode, skipped.read_text(encoding="utf-8").splitlines()


def record(module: str, printed: str) -> None:
    """Keep a study's output under its name, with the command that prints it."""
    _, folder, name = module.split(".")
    path = RESULTS / folder / f"{name}.md"
    path.parent.mkdir(parents=True, exist_ok=True)
    text = f"# {name}\n\nPrinted by `python3 -m {module}`.\n\n{printed.strip()}\n"
    path.write_text(text, encoding="utf-8")


def main(folder: str, only: list[str]) -> int:
    scripts = [
        path.stem
        for path in sorted((ROOT / "studies" / folder).glob("*.py"))
        if "\ndef main(" in path.read_text(encoding="utf-8")
    ]
    names = only or scripts
    passed, failed, skipped = [], [], []
    for name in names:
        print(f"# {folder}.{name}\n", flush=True)
        status, missing = run_study(f"studies.{folder}.{name}")
        stopped = status == outside.SKIPPED_STATUS
        study = name if stopped else f"part of {name}"
        skipped += [(study, file, outside.source(file)) for file in missing]
        if status == 0:
            passed.append(name)
        elif not stopped:
            failed.append(name)
    if skipped:
        print("# Skipped for lack of data that is not part of the project\n")
        print_table(("Study", "File", "Published in; collected by"), skipped)
        print('See "Outside data" in studies/README.md.')
    if failed:
        print(f"Failed: {', '.join(failed)}")
    left_out = len(names) - len(passed) - len(failed)
    print(f"{len(passed)} passed, {len(failed)} failed, {left_out} skipped")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
