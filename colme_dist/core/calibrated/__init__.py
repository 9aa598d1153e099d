"""The default method: a link rule that holds at every count, and an estimate that shrinks."""
