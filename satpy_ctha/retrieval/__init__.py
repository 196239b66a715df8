"""One tile, from channels and profiles to cloud tops, on numpy arrays. Start reading at ``steps.prepare_tile``."""
