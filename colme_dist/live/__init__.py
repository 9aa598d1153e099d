"""Runs on live devices. See docs/live.md.

A thread keeps the `Connection` to the broker. The `Demultiplexer` turns its messages into devices' readings,
which wait in the `Inbox`. Each tick takes one reading for each device and quantity from there, and adds it to
the `ReadingsLog` before any agent sees it.
"""
