"""Finding the settings that a study accepts and that have no effect on it, so that none is ignored in silence."""
