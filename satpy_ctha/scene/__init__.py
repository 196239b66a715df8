"""Between satpy's datasets and checked arrays: roles, grids, masks, attributes and parallax."""
