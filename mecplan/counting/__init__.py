"""Counting, sampling and listing a class, and splitting it by a node's parents."""
