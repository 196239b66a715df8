"""What the bands that hold sunlight add to the thermal ones. ``signs.Sunlight`` is the place to start."""
