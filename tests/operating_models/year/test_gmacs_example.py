"""The St Matthew blue king crab example of GMACS, written as a stock file, against the numbers that GMACS printed."""

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import mse
from operating_models.model import build_model
from operating_models.stocks.loader import find_stock

YEARS = range(1978, 2024)
FLEETS = {"Pot_Fishery": 0.2, "Trawl_Bycatch": 0.8, "Fixed_bycatch": 0.5}
"""With their handling mortality."""


@pytest.fixture(scope="module")
def block(reference_data):
    """Gives these columns of those rows of a block that have all these words."""
    text = (reference_data / "gmacs" / "smbkc" / "Gmacsall.out").read_text("latin-1")

    def rows(name, *words, columns=slice(-3, None)):
        lines = [line.split() for line in text.split(f"{name}: ")[1].split(">EO")[0].splitlines()[1:]]
        return np.array([line[columns] for line in lines if line and set(words) <= set(line)])

    return rows


def test_the_history_and_the_reference_points_are_those_that_gmacs_printed(block, tmp_path):
    def by_year(values):
        return dict(zip(map(str, YEARS), np.asarray(values, dtype=float).tolist(), strict=False))

    numbers = block("\nN(sex_maturity_shell_con)", "male", "new_shell").astype(float) / 1e6
    mmb, recruits = block("\nSummary", columns=slice(1, 9, 7))[1:].astype(float).T
    shares = block("m_prop", columns=slice(1, None))[1:].astype(float).T
    seasons = [{"natural_mortality": by_year(share) | {"future": share[2021 - 1978]}} for share in shares]
    seasons[1]["fleets"], seasons[2]["fleets"] = list(FLEETS)[1:], list(FLEETS)[:1]
    seasons[4] |= {"count": "mmb", "then": ["molt", "recruitment"]}
    fleets = {
        name: {
            "handling_mortality": handling,
            "capture_rate": by_year(block("sex_and_fishery", name, columns=slice(-5, None)).astype(float).sum(axis=1)),
            "selectivity": {"male": by_year(block("slx_capture", name))},
        }
        for name, handling in FLEETS.items()
    }
    fleets["Pot_Fishery"]["retention"] = {"male": by_year(block("slx_retaind", "Pot_Fishery"))}
    fleets["Pot_Fishery"]["handling_mortality"] = {"other_years": 0.2, "future": 0}  # as GMACS takes a closed fleet's
    recent, whole = [2019, 2023], [1978, 2023]
    stock = {
        "format_version": 1,
        "title": "St Matthew blue king crab",
        "history": whole,
        "sizes": {"edges": [90, 105, 120, 135]},
        "fishing": "continuous",
        "seasons": dict(zip("12345", seasons, strict=True)),
        "weight": {"male": by_year(1e6 * block("BiomassByXM", "male").astype(float))},
        "natural_mortality": by_year(block("Natural_mortality-by-class", "male")[:, 0]),
        "share_mature": {"male": block("\nmaturity")[0].astype(float).tolist()},
        "molt_probability": {"male": by_year(block("Molt probability", "male"))},
        "growth": {"male": {"matrix": block("growth_matrix_male_1").astype(float).T.tolist()}},
        "recruitment": {"shares": [1], "millions": by_year(recruits / 1e6)},
        "start": {"numbers": {"male": numbers[0].tolist()}},
        "fleets": fleets,
        "management": {
            "directed_fleet": "Pot_Fishery",
            "bycatch_years": recent,
            "average_years": whole,
            "exploitable_size": 120,
        },
        "tier4": {"biomass_years": whole},
    }
    (path := tmp_path / "smbkc.toml").write_text(tomli_w.dumps(stock))
    history, points = (
        build_model(find_stock(path)).history,
        mse.stock(path).reference_points.set_index("quantity").value,
    )
    assert_allclose(history.numbers[:, 0], numbers, rtol=1e-6)
    assert_allclose(history.mating_biomass[:, 0], mmb, rtol=1e-5)  # weights are printed to five digits
    # GMACS printed the first three. Its OFL, 129.455, has the exposure of crab that die or are caught. The deaths at
    # its F_OFL come from an independent version of its year.
    assert_allclose(points[["b_msy", "f_msy", "f_ofl", "ofl"]], [2934.6607, 0.23, 0.10765935, 129.461], rtol=1e-5)
