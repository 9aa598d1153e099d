"""From a message's topic and payload to devices' readings, or to why it gives none."""
