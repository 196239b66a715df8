"""How a download fails."""

from satpy_ctha.errors import InputError


class DownloadError(InputError):
    """A file could not be fetched. Trying later may help."""


class MissingError(DownloadError):
    """The server answers, but does not have the file, or not all of it."""


class MismatchError(MissingError):
    """A file is not what its index says."""
