"""The perfect network, and its shortcuts: what one end of a link knows, the other can work out."""
