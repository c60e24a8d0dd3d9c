"""Commands for the maintainers, run from the repository's root."""
