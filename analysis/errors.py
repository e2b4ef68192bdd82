"""The one exception that the package raises on purpose."""


class InputError(ValueError):
    """Data or options that cannot be used. The message says where, why and what to try."""
