"""Real agents, from the outside: their code, and their input and output."""
