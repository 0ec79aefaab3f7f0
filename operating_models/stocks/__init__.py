"""Stock files: their format, their loader, and the built-in ones."""
