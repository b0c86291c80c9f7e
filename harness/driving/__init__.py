"""One drive: the closed loop, and what is written and measured along it."""
