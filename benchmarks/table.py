"""The rows of the Markdown table that the benchmarks print."""

from statistics import median


def heading():
    print("| measure | figure | ratio | target |\n| --- | --- | --- | --- |", flush=True)


def report(what, figure, ratio=None, least=None, most=None):
    verdict = ""
    if least is not None or most is not None:
        met = ratio >= least if least is not None else ratio <= most
        target = f"≥ {least}" if least is not None else f"≤ {most}"
        verdict = f"{target}: {'met' if met else 'MISSED'}"
    shown = "" if ratio is None else f"{ratio:.2f}"
    print(f"| {what} | {figure} | {shown} | {verdict} |", flush=True)


def compare(what, rounds, unit, most):
    """Each round is a pair: the baseline's figure, and the one that is judged."""
    base, other = map(median, zip(*rounds, strict=True))
    shown = [f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (base, other)]
    report(what, f"{' → '.join(shown)} {unit}", other / base, most=most)
