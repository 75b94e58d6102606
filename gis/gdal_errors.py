"""GDAL's failures as DesignMap's errors."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from osgeo import gdal

from ..core.errors import DesignMapError


@contextmanager
def gdal_failures(error_for: Callable[[str], DesignMapError]) -> Iterator[None]:
    """Raise `error_for(reason)` if GDAL fails in the block, with its exceptions on or off."""
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise error_for(failures[0])


@contextmanager
def quiet_gdal() -> Iterator[None]:
    """For a look at a file that may be of any kind: a failure at most ends the block."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        with suppress(RuntimeError):
            yield
    finally:
        gdal.PopErrorHandler()
