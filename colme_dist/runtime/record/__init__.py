"""The record of a run: the shards' reports, put together as its history and its result."""
