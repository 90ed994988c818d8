"""Explaining: why a network fails, and what is doubtful in its input or its result."""
