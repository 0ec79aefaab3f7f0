"""report.html: one file that holds its data, its figures and the code that draws them."""
