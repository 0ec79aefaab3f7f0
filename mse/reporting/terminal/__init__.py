"""What the commands print, for a terminal 80 columns wide."""
