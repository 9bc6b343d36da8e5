"""Self-contained HTML pages, and the figures on them."""

REPORT_FILE = "report.html"
