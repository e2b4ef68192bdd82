"""The exception for bad input."""


class InputError(ValueError):
    """Data or options that cannot be used. The message says where, why and what to try."""
