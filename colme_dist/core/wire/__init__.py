"""Messages: what they hold, and their bytes. See docs/wire-format.md."""
