"""A plan as one web page that needs no network. Needs the `report` extra."""

from absplace.planning.report.page import report_html

__all__ = ["report_html"]
