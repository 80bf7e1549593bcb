"""Orienting a graph's undirected edges from finished experiments."""
