"""Run real Home Assistant, Chromium and NUT for the tests, demo and benchmarks."""
