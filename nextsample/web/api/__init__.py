"""The HTTP API under /api/v1. `openapi.yaml` describes it, and later releases keep it."""
