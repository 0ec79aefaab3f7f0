"""Files on disk: folders that are never overwritten, Parquet, the run folder, and the files that a study names."""
