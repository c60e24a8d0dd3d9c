"""One file for each model of the true covariance. Every file here is found automatically."""
