"""report.html, and the wording of a result that the page and the terminal share."""
