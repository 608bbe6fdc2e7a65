"""One month's report from a result of either method: its numbers, its sentences and its page."""

from tempcore.report.numbers import Report, monthly_report
from tempcore.report.outlook import Outlook, hindcast, year_outlook
from tempcore.report.page import write_report
from tempcore.report.wording import report_text

__all__ = [
    "Outlook",
    "Report",
    "hindcast",
    "monthly_report",
    "report_text",
    "write_report",
    "year_outlook",
]
