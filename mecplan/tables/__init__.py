"""Checked data and covariances."""
