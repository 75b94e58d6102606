"""The Processing log, with progress and cancellation."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from ..core.errors import Cancelled


class Log:
    """Passes messages on to QGIS, and keeps the warnings for the report."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._percent = 0
        self.warnings: list[str] = []

    def info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self._feedback.pushWarning(text)

    def progress(self, share: float) -> None:
        """Move the bar forward, and stop the work if the user has cancelled."""
        percent = int(100 * share)
        if percent > self._percent:
            self._percent = percent
            self._feedback.setProgress(percent)
        if self._feedback.isCanceled():
            raise Cancelled
