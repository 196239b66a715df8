"""The parts of ``train_coefficients.py``."""
