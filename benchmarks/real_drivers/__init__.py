"""The driver in the seats of recorded human drivers. The method is in docs/real-drivers.md."""
