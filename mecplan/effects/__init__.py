"""Hypotheses about parents, the effects under each, and the ranking of causes."""
