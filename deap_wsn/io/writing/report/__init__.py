"""The report of a study: tables, findings in words, and figures."""

from deap_wsn.io.writing.report.folder import write_report

__all__ = ["write_report"]
