"""Programs for people who change the code. They are not installed with the daemon."""
