"""The part of the retrieval that is learnt from simulated scenes. docs/best-estimate.md explains it.

``pixel_features``, ``node_tables`` and ``texture`` describe each pixel in physical terms, and ``features`` holds them
for a tile. ``context`` adds what a first look finds around each pixel. ``on_tile`` runs a ``network`` on all that, and
``answers`` says what its outputs mean. ``tools/train_retrieval.py`` makes the weights, and must be run again after any
change to the features, or to the clear-sky correction that they rest on.
"""
