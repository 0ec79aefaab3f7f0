"""Real data: reading tables or TCSAM02 files, checking them against a stock, and writing simulated data alike."""
