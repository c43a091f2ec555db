"""The store that several machines share. PostgreSQL elects, fences and replicates."""

from nextsample.errors import UserError

try:
    import psycopg  # noqa: F401
except ImportError:
    raise UserError(
        "a store in PostgreSQL needs its driver: pip install 'nextsample[postgres]'"
    ) from None
