"""The Excel export, behind `Model.to_excel`. Start reading at `export`."""
