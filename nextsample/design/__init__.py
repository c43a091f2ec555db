"""The offline design tool: from history and a wish to limits with a stated false-alarm rate.

>>> made = design("ewma", mean=10, sigma=0.5, n=4, ats0="30d", shift=0.5)
>>> round(evaluate(made.chart).ats / 86400)
30
"""

from nextsample.design.advice import Advice, advise
from nextsample.design.chain import RunLengths
from nextsample.design.designer import design
from nextsample.design.evaluation import Simulation, evaluate, simulate
from nextsample.design.power import diagnosis_power
from nextsample.design.result import Design
from nextsample.design.wish import Costs

__all__ = [
    "Advice",
    "Costs",
    "Design",
    "RunLengths",
    "Simulation",
    "advise",
    "design",
    "diagnosis_power",
    "evaluate",
    "simulate",
]
