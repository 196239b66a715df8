"""The Earth as a satellite sees it: embedded maps of the ground, and viewing angles."""
