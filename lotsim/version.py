"""The version, apart from the package's front so that its parts can import it."""

__version__ = "0.1.0"
