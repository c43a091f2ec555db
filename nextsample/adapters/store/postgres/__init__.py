"""The store that several machines share. PostgreSQL elects, fences and replicates."""

from nextsample.errors import UserError

try:
    import psycopg  # noqa: F401
except ImportError:
    raise UserError(
        "a store in PostgreSQL needs the extra `postgres`: in the checkout, pip install "
        "'.[postgres]'"
    ) from None
