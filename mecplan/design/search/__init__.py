"""Maximising an objective within a budget."""
