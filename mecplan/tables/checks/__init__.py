"""Warnings where a table visibly breaks what the methods assume."""
