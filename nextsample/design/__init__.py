"""The offline design tool: from history and a target to limits with a stated false-alarm rate.

>>> made = design("ewma", mean=10, sigma=0.5, n=4, ats0="30d", shift=0.5)
>>> round(evaluate(made.chart).ats / 86400)
30
"""

from nextsample.design.advice import Advice, advise
from nextsample.design.build import design
from nextsample.design.design_file import Design
from nextsample.design.evaluation import Simulation, evaluate, simulate
from nextsample.design.options import Costs
from nextsample.design.run_length.diagnosis_power import diagnosis_power
from nextsample.design.run_length.markov import RunLengths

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
