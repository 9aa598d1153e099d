"""The perfect network, and the shortcuts that it allows: what one end of a link knows, the other can work out."""
