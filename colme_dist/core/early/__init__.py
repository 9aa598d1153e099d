"""Gain from the first readings: what the means around an agent say of its own. See docs/early.md."""
