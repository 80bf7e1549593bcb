"""The default method of counting."""

COUNTING = "auto"
