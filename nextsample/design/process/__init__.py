"""The processes that could have given a history, and what a chart would do on them."""
