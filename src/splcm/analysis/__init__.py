"""Statistics of a finished study: means, paired differences and agreement with the paper."""
