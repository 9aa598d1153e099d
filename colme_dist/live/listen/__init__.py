"""`colme listen`: what a broker carries, and the run that would fit it."""
