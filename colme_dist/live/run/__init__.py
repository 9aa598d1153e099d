"""A live run: finding the devices, queueing their readings, and feeding them to the agents."""
