"""The model, its engine and its results. No plotting and no files."""
