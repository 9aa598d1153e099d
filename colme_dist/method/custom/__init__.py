"""What runs users' own rules and algorithms, in plain Python or compiled."""
