"""Benchmarks in a real Home Assistant. docs/dev/benchmarks.md has the method."""
