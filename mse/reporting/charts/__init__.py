"""The figures. Each is defined once, as an Altair chart, for the report and for Python alike."""
