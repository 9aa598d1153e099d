"""Frames, which shards send each other: their format and one tick's exchange, with no I/O."""
