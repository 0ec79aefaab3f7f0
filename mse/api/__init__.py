"""The public functions that draw or save what they compute, and their result classes."""
