"""One module per command. Each imports the heavy parts inside `command`, so that help is quick."""
