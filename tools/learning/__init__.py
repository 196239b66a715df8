"""Training the retrieval's networks on the scenes of ``simulator``."""
