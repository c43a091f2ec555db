"""The live page: static files, and the private routes under /_page/ that feed them."""
