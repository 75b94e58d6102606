"""The Processing log, with progress and cancellation."""

from __future__ import annotations

from collections.abc import Iterable

from qgis.core import QgsProcessingFeedback

from ..core.errors import Cancelled
from ..core.findings import Finding


class Log:
    """Passes messages on to QGIS, and keeps the warnings for the report."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._percent = 0
        self.warnings: list[Finding] = []

    def info(self, text: str) -> None:
        self._feedback.pushInfo(text)

    def flag(self, code: str, sentence: str, rows: Iterable[int] = ()) -> None:
        """Warn, with the arguments of `Finding`."""
        self.pass_on([Finding(code, sentence, rows)])

    def pass_on(self, findings: Iterable[Finding]) -> None:
        """Warn of each finding once. The log shows its code; a report does not."""
        for finding in findings:
            if finding not in self.warnings:
                self.warnings.append(finding)
                self._feedback.pushWarning(f"{finding} [{finding.code}]")

    def progress(self, share: float) -> None:
        """Move the bar forward, and stop the work if the user has cancelled."""
        percent = int(100 * share)
        if percent > self._percent:
            self._percent = percent
            self._feedback.setProgress(percent)
        if self._feedback.isCanceled():
            raise Cancelled
