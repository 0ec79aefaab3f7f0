"""The true world: stock files, biology, the annual step, recruitment and reference points.

Users reach it through stock files and `mse`; nothing here is public yet.
"""

__all__: list[str] = []
