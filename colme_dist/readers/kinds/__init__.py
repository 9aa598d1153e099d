"""Readings whose plain mean is the wrong statistic, in files and live: how to tell, and what to average."""
