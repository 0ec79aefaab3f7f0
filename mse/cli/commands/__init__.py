"""Each function named `NAME_command` in these modules is the subcommand NAME, and each package is a group of them."""
