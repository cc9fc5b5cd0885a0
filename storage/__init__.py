"""The lake and the file formats."""
