"""What the bands that hold sunlight add to the thermal ones. ``sunlight.Sunlight`` is the place to start."""
