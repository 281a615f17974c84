"""Lines, without their CR, to values and back.

There is no checksum, so the exact shape of a line is all that tells it from junk.
"""
