"""Drawing plain values with matplotlib."""
