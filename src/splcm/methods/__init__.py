"""One file for each method. Every file here is found automatically."""
