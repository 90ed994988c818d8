"""Judging quality: tests, reliability and precision, and weights that follow the residuals."""
