"""The part of the retrieval that is learnt from simulated scenes. docs/best-estimate.md explains it.

``features`` describes each pixel in physical terms, from ``node_tables`` and ``texture``. ``context`` adds what a first
look finds around it. ``network`` turns that into ``answers``. ``tools/train_retrieval.py`` makes the weights, and must
be run again after any change to the features, or to the clear-sky correction that they rest on.
"""
