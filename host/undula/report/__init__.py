"""The report of a fit: one HTML file, with its figures inside it and no script."""

from undula.report.document import write_report

__all__ = ["write_report"]
