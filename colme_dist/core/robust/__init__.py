"""The defence: what one neighbour can do to an estimate is bounded, whatever it sends."""
