"""What a scenario may leave uncertain about the true world. Each file holds one table's settings and its draws."""
