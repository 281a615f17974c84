"""Seeded histories of outages, played against protection and judged by its promises."""
