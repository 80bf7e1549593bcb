"""Graph files, a module a format."""
