"""GMS-5, of which satpy's reader cannot read more than eight lines under NumPy 2."""

from typing import Any


def count_lines_in_full(reader: Any) -> None:
    """Make each file's number of lines a Python integer. As an int16, it overflows when multiplied into bytes."""
    for file in (file for files in reader.file_handlers.values() for file in files):
        control = file._header["control_block"]
        control["available_block_size_of_image_data"] = int(control["available_block_size_of_image_data"])
