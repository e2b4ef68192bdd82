"""The exception for bad input."""


class InputError(ValueError):
    """Data or options that cannot be used. The message says where, why and what to try."""

    @property
    def message(self) -> str:
        """Unlike ``str(error)``, it keeps any options that it names as data."""
        return self.args[0] if self.args else ""
