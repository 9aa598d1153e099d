"""Tracking: the rule and the estimator for means that move. docs/tracking.md explains both."""
