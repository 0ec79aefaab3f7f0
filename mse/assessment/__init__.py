"""The integrated, size-structured stock assessment. docs/assessment.md describes the method.

Parameters set the values in a stock file's slots. The model turns those into predictions, the
likelihood's parts compare them with data, and the optimiser is steered by the expected curvature.
"""
