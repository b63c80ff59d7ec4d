"""Rates, curves, weights, tables and distributions. Nothing here knows about models."""
