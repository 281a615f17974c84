"""Simulated UPSes for the tests, the demo and the benchmarks.

They are written from the vendors' documents and import nothing from upswire, so
that a misreading in one cannot cancel itself out in the other.
"""
