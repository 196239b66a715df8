"""Reference files. Each format is a module with a subclass of ``base.Track`` or ``base.Image``."""
