"""The keys under which the engine keeps its state."""

CHARTS, MACHINES, STATIONS = "$charts", "$machines", "$stations"


def chart_of(key: str) -> str:
    """Whose record it is. Nobody's for one of the plant's, which begin with `$`."""
    return "" if key.startswith("$") else key.partition("/")[0].partition("#")[0]
