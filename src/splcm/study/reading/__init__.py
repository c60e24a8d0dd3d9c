"""From a study file to a `Study` whose every name and value has been checked."""
