"""Self-contained HTML reports, and the verdict that heads each one and ends the log."""
