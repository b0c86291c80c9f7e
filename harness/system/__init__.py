"""Child processes, their network, and the headless server as one of them."""
