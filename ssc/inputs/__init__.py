"""Where a user's arguments, parts and files enter."""
