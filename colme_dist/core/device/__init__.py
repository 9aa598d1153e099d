"""The agent that a device runs: the formulas, with a memory and neighbours."""
