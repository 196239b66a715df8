"""Compiling, interpolating and cutting images: what the other packages compute with. It holds no physics."""
