"""Made-up scenes with known cloud tops, from which the retrieval learns. ``scenes.render`` is the place to start.

Profiles run from the ground up, on the ``air.LEVELS``. Images are flattened, so a cloud is on (layer, pixel).
"""
