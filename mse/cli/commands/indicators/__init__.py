"""Stock status from traps and logbooks, with no assessment."""
