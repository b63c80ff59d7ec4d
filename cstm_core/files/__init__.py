"""Readers for the files that people download or keep their inputs in."""
