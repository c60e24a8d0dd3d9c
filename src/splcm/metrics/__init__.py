"""The metrics, a family to a file. Every file here is found automatically."""
