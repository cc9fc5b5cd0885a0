"""What a user can ask for: the options, and the names of the problems."""
