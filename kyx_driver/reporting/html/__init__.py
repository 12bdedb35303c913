"""The report for a safety case, as one HTML page."""
