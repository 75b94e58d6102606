"""What a run noticed and the user should know."""

from __future__ import annotations

from collections.abc import Iterable


class Finding(str):
    """A warning's sentence, with a code that is the same in every language.

    It is text, so the lists of warnings that `core` returns can be printed as they are.

    Args:
        code: Lower-case words joined by hyphens. The log shows it, and the manual lists it.
        sentence: What was found and what to do about it, translated.
        rows: The rows that it is about, counted from 0.

    >>> found = Finding("girth", "The diameters look like girths.")
    >>> found.code, found.startswith("The")
    ('girth', True)
    """

    code: str
    rows: tuple[int, ...]

    def __new__(cls, code: str, sentence: str, rows: Iterable[int] = ()) -> Finding:
        finding = super().__new__(cls, sentence)
        finding.code = code
        finding.rows = tuple(int(row) for row in rows)
        return finding

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)
