"""`mse assess --draws` on simulated Dungeness crab data, on one core, beside the fit of the mode alone."""

import tempfile
import time
from collections.abc import Iterator

import mse
from benchmarks.measuring import Figure, cpu_seconds

STOCK = "dungeness-29"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as data:
        mse.sample(STOCK, out=data)
        yield Figure("The mode, with standard errors", cpu_seconds(lambda: mse.assess(STOCK, data=data), 1), "CPU s")
        start = time.process_time()
        fitted = mse.assess(STOCK, data=data, draws=1000)
        yield Figure("Four chains of 1,000 draws", time.process_time() - start, "CPU s")
    checks, posterior = fitted.summary.set_index("quantity").value, fitted.posterior.set_index("parameter")
    yield Figure("Largest R-hat, less 1", checks["largest_r_hat"] - 1, "", at_most=0.01)
    yield Figure("Fewest effective draws", checks.filter(like="ess_").min(), "", at_least=400)
    yield Figure("Draws that diverged", checks["divergences"], "", at_most=0)
    truth, mmb = mse.stock(STOCK).history.mmb.to_numpy(), posterior.filter(like="mmb.", axis=0)
    inside = (mmb.lower_95 < truth) & (truth < mmb.upper_95)
    yield Figure("Years whose 95% interval holds the true MMB", 100 * inside.mean(), "%", at_least=80)
