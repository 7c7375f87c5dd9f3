"""Where one strategy gives way to another."""
