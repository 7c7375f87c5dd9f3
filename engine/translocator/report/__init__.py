"""Results as words, JSON and files, for any front end to show."""
