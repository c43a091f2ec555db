"""Steps before a chart, which turn a plant's data into what the chart's formulas assume."""
