"""Checkpoints: their files, and the migrations from every older format."""
