"""From tables, as people save them, to a validated `Network`. Every algorithm reads through here."""
