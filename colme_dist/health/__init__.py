"""Which sensors are odd. This is an observer's work: no estimate depends on it. See docs/health.md."""
