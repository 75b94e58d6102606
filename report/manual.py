"""The manual as web pages. The zip holds them; for a clone they are written when first needed."""

from __future__ import annotations

import os
import shutil
from functools import partial
from pathlib import Path

from .markdown import markdown_page

_ROOT = Path(__file__).parents[1]
_PICTURES = "docs/images"


def web_pages() -> dict[str, str]:
    """Each page's HTML, by its path within the plugin."""
    pages = [_ROOT / "README.md", *_ROOT.glob("docs/*.md"), *_ROOT.glob("resources/*/*.md")]
    return {
        page.relative_to(_ROOT).with_suffix(".html").as_posix(): markdown_page(
            page.read_text(encoding="utf-8"), partial(_address, page, pages)
        )
        for page in pages
    }


def manual_folder(scratch: Path) -> Path:
    """The plugin's folder if it has the web pages, or else `scratch`, filled with them."""
    if (_ROOT / "README.html").exists():
        return _ROOT
    if not (scratch / "README.html").exists():
        shutil.copytree(_ROOT / _PICTURES, scratch / _PICTURES, dirs_exist_ok=True)
        for name, text in web_pages().items():
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_text(text, encoding="utf-8")
    return scratch


def _address(page: Path, pages: list[Path], target: str) -> str:
    """Links to files that are no part of the manual, such as the studies, lead nowhere."""
    path, mark, anchor = target.partition("#")
    if Path(os.path.normpath(page.parent / path)) in pages:
        return f"{path.removesuffix('.md')}.html{mark}{anchor}"
    return target if not path or "://" in path or path.endswith(".png") else ""
