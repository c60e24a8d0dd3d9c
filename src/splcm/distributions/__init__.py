"""One file for each distribution of the rows. Every file here is found automatically."""
