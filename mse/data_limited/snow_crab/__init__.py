"""The three-indicator framework of Mullowney et al. (2018) for Newfoundland and Labrador snow crab."""
