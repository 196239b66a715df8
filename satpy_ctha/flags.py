"""The integer codes of the flag products. Users store them, so a code never changes its meaning."""

from enum import IntEnum

FILL = -1
"""Every flag product's value where it has none."""

STEEP_VIEW = 70.0
"""Satellite zenith angle in degrees past which a height is flagged."""
VIEW_LIMIT = 80.0
"""Satellite zenith angle in degrees past which there is no height."""
CEILING = 20000.0
"""No height is above this, in m."""


class Mask(IntEnum):
    """Values of ``ctha_cloud_mask``."""

    CLEAR = 0
    CLOUDY = 1


class Method(IntEnum):
    """Values of ``ctha_method``: the model of the cloud that gave the best estimate."""

    NONE = 0
    OPAQUE = 1
    SEMI_TRANSPARENT = 2
    MULTILAYER = 3
    INVERSION = 4
    OVERSHOOTING = 5
    WINDOW_ONLY = 6


class Phase(IntEnum):
    """Values of ``ctha_phase``: what the cloud's top is made of."""

    NONE = 0
    LIQUID = 1
    SUPERCOOLED = 2
    ICE = 3


class Quality(IntEnum):
    """Bits of ``ctha_quality``. The first four and TOO_THIN say why there is no height; the rest cast doubt on it."""

    CLEAR = 1
    SPACE = 2
    MISSING_DATA = 4
    BEYOND_VIEW_LIMIT = 8
    CLIMATOLOGY = 16
    STEEP_VIEW = 32
    MISSING_CHANNEL = 64
    POOR_FIT = 128
    MULTILAYER = 256
    STALE_NWP = 512
    TOO_THIN = 1024
    UNFAMILIAR = 2048


class Outcome(IntEnum):
    """What a published method made of a box or pixel."""

    RETRIEVED = 0
    NO_CLOUD = 1
    NO_CLEAR_PIXELS = 2
    NO_SEMI_TRANSPARENT_PIXELS = 3
    TOO_LITTLE_CONTRAST = 4
    CLEAR_SKY_MISMATCH = 5
    ABOVE_TROPOPAUSE = 6
    BELOW_PRESSURE_LIMIT = 7
