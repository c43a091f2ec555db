"""The plant file and design files: models, loading and errors."""
