"""Table files, a module a format."""
