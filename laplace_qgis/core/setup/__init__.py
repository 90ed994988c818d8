"""Setting up: what the model needs, circle readings in one face, and start coordinates."""
