"""Programs for building, showing and checking the plugin. None of them ships in it."""
