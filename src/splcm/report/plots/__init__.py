"""One figure a module, each with a function `draw`."""
