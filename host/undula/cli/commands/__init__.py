"""Levelling-grade heights from a GNSS receiver: fit a geoid, upload it, see H live."""
