"""From bytes to fields. Each format is a module with one function, ``index(file, path) -> list[Field]``.

It reads headers only, and each ``Field`` knows how to read its own values later. ``opening`` chooses the format by
content, and is the place to start reading.
"""
