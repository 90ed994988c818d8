"""Speed and memory, on simulated networks. Run by `make bench`."""
