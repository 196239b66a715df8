"""The best estimate: a Bayesian search over cloud levels with every channel. docs/best-estimate.md explains it.

``states`` tabulates the candidate clouds, ``likelihood`` weighs them against a pixel, ``neighbourhood`` learns the
local prior, ``search`` runs over an image, and ``tops`` turns its levels into cloud tops.
"""
