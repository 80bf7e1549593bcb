"""The `mecplan` command."""
