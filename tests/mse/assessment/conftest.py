import pytest

import mse


@pytest.fixture(scope="session")
def fitted(real_data, tmp_path_factory):
    """The real data fitted from zero deviations, and the folder that was written."""
    out = tmp_path_factory.mktemp("fit")
    return mse.assess("tanner", data=real_data, out=out, retrospective=2, formats=["csv"]), out
