"""Run every module of a folder that defines `main`, each in a process of its own."""

from __future__ import annotations

import subprocess
import sys

from . import ROOT


def main(folder: str, only: list[str]) -> int:
    scripts = [
        path.stem
        for path in sorted((ROOT / "studies" / folder).glob("*.py"))
        if "\ndef main(" in path.read_text(encoding="utf-8")
    ]
    failed = []
    for name in only or scripts:
        print(f"# {folder}.{name}\n", flush=True)
        if subprocess.run([sys.executable, "-m", f"studies.{folder}.{name}"], cwd=ROOT).returncode:
            failed.append(name)
    print(f"Failed: {', '.join(failed)}" if failed else f"All of {folder} passed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]))
