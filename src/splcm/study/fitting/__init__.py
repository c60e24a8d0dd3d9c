"""From a data set to an estimate, whatever the method does."""
