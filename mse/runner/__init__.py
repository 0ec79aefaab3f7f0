"""Running a study: cutting it into work units, sharing them out, and storing what comes back."""
