"""`void` and `correct`: a chart carries on as if a wrong sample had never come.

Nothing in the journal changes. A `correction` entry says what has become of the point and of those
after it, and readers lay that over the points. To recompute, the chart goes back to a `checkpoint`
entry, which holds a product's state, and steps through the samples and commands since.
"""

REACH = 500
"""How many of a chart's latest points can be corrected."""
