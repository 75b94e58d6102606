"""The one hook through which every user-facing sentence is translated."""

from __future__ import annotations

from collections.abc import Callable

_translators: list[Callable[[str], str]] = []


def tr(text: str) -> str:
    """Translate a literal sentence. Fill in values afterwards, with `str.format`."""
    return _translators[0](text) if _translators else text


def set_translator(translate: Callable[[str], str] | None) -> None:
    """Send every sentence through `translate`; None goes back to English."""
    _translators[:] = [translate] if translate else []
