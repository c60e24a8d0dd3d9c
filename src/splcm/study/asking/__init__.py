"""What is asked: from a study file to a checked `Study`."""
