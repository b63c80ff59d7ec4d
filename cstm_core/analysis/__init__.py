"""Summaries of costs and effects. They work on plain tables from any source."""
