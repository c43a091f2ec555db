"""What a person has to enter for a chart's next sample."""

from nextsample.charts.tolerances import Tolerance
from nextsample.config.sources import DEFAULT_PRODUCT
from nextsample.monitor.chart_state import ChartState
from nextsample.monitor.events import Payload, rfc3339
from nextsample.monitor.product_state import ProductState

_WIDTHS, _SIGMAS = 2, 20


def entry_form(chart: ChartState, wanted: str | None, now: float) -> Payload | None:
    """For the running product unless another is wanted. None if that one has no design here."""
    product = chart.product if wanted is None else chart.products.get(wanted)
    if list(chart.products) == [DEFAULT_PRODUCT]:
        product = chart.product
    if product is None:
        return None
    design, stepper = product.design, product.stepper
    request = stepper.schedule.asked(stepper.instruction, now)
    is_sized = design.takes_counts and "n" in design.statistic_names
    return {
        "product": product.name or None,
        "due": None if chart.paused else rfc3339(now if chart.is_idle else stepper.instruction.due),
        "reason": request.reason,
        "gauge": chart.spec.gauge.get(product.name, chart.spec.gauge.get("")),
        "takes": "count_and_size" if is_sized else "count" if design.takes_counts else "readings",
        "n": getattr(design, "n", request.n) if is_sized else request.n,
        "variables": [_variable(product, name) for name in request.variables or [""]],
    }


def _variable(product: ProductState, name: str) -> Payload:
    tolerance = product.tolerances.get(name, Tolerance())
    return {
        "name": name or None,
        **tolerance._asdict(),
        "likely": _likely(product, name, tolerance),
    }


def _likely(product: ProductState, name: str, tolerance: Tolerance) -> list[float] | None:
    """Beyond this a slip of the finger is likelier than a bad part, and worth a question."""
    design, (lsl, usl, *_) = product.design, tolerance
    if design.takes_counts:
        return None
    if lsl is not None and usl is not None:
        return [lsl - _WIDTHS * (usl - lsl), usl + _WIDTHS * (usl - lsl)]
    keys = vars(design)
    mean, sigma = keys.get("mean"), keys.get("sigma")
    if name:
        place = keys["variables"].index(name)
        mean, sigma = keys["mean"][place], keys["covariance"][place][place] ** 0.5
    if mean is None or sigma is None:
        return None
    ends = [mean - _SIGMAS * sigma, mean + _SIGMAS * sigma, *tolerance.limits.values()]
    return [min(ends), max(ends)]
