"""Plots and state diagrams."""
