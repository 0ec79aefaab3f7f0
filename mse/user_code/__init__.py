"""Users' own Python: loading it, checking its parameters, copying it, and calling it safely."""
