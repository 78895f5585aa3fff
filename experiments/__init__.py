"""Benchmarks, and their results."""
