"""Checking a study before it runs, and verifying and archiving it afterwards."""
