"""What can be learnt from a log without a server."""
