"""The files of a study's folder, and reading them back."""
