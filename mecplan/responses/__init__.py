"""Responses to perturbations: measured shifts, their shrinkage, pairs, and cross-validation."""
