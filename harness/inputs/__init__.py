"""What is said of a user's files before any drive."""
