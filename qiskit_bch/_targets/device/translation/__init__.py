"""From operations on the edges of a device to its native gates."""
