"""Getting on with a server and its Traffic Manager."""
