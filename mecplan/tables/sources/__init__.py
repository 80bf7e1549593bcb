"""Samples as they come: frames, AnnData, and matrices that are sparse or on disk."""
