"""The keys of a study as users write them: reading, checking and overriding them."""
