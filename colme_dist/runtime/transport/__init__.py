"""What carries frames between processes: TCP connections, with or without TLS."""
