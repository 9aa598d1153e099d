"""What a run leaves and shows: the run folder, the summary, progress and metrics."""
