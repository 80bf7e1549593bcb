"""Selecting, normalising, logging and filling."""
