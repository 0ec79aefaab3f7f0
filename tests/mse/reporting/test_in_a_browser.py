"""The report in headless Chromium. Every test also fails on a console error, a dialog or a network request."""

import os
import shutil
import tomllib

import pytest

import mse

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def open_report(browser):
    page, problems, opened = browser.new_page(offline=True), [], []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(error))
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url in opened or problems.append(request.url))

    def open_it(results, width=1280):
        opened.append((results.folder / "report.html").resolve().as_uri())
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(opened[-1])
        return drawn(page)

    yield open_it
    assert drawn(page).evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert problems == []


def drawn(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page


def texts(page, selector):
    return drawn(page).locator(selector).all_text_contents()


def test_the_controls_give_the_answers_that_the_metrics_do(plain, open_report):
    page, metrics = open_report(plain), plain.metrics.set_index("rule")
    by_catch = list(metrics["tac_mean"].sort_values(ascending=False).index)

    for expected in (by_catch, by_catch[::-1]):
        page.click("#economic-table button:has-text('Mean TAC')")
        assert texts(page, "#economic-table tbody th") == expected
    poorest = metrics.loc[by_catch[-1]]
    assert texts(page, "#economic-table tbody td")[1] == f"{poorest['tac_mean']:,.0f}±{poorest['tac_mean_se']:,.0f}"

    page.select_option("#x-axis", "tac_aav")
    assert {"Yearly change in TAC (%)", *metrics.index} <= set(texts(page, "#trade-off text"))

    limit = round(100 * metrics["p_below_bmsy"].sort_values().iloc[2:4].mean(), 3)
    standing = [rule for rule in by_catch if 100 * metrics["p_below_bmsy"][rule] <= limit]
    page.fill("[name='p_below_bmsy.at_most']", str(limit))
    page.fill("[name='tac_mean.weight']", "2")
    assert texts(page, "#standing b") == standing
    share = (metrics["tac_mean"] - metrics["tac_mean"].min()) / (metrics["tac_mean"].max() - metrics["tac_mean"].min())
    assert texts(page, "#standing .score") == [f"{100 * share[rule]:.0f}" for rule in standing]
    assert [f"above the limit of {limit:g}% of years" in why for why in texts(page, "#fallen small")] == [True] * 2
    assert "Ruled out" in texts(page, "#trade-off text")
    assert tomllib.loads(texts(page, "#as-toml")[0]) == {
        "limits": {"p_below_bmsy": {"at_most": pytest.approx(limit / 100)}},
        "report": {"weights": {"tac_mean": 2}},
    }
    page.click("#standing button >> nth=0")
    assert texts(page, "#standing b") == standing[1:]
    page.select_option("#add-criterion", "mmb_median")
    page.fill("[name='mmb_median.at_least']", "1e9")
    assert texts(page, "#standing b") == []
    page.click("#reset")
    assert len(texts(page, "#standing b")) == 5

    page.select_option("#reference", "HCR7")
    page.select_option("#difference-metric", "catch_mean")
    gaps = (metrics["catch_mean"] - metrics["catch_mean"]["HCR7"]).drop("HCR7").sort_values(ascending=False)
    assert texts(page, "#paired-table tbody th") == list(gaps.index)
    assert texts(page, "#paired-table tbody td:nth-child(2)")[-1] == f"\N{MINUS SIGN}{-gaps.iloc[-1]:,.0f}"

    before = page.inner_html("#fans")
    page.select_option("#rule", "HCR6_5")
    for control in ("#spread-quantity", "#median-quantity"):
        page.select_option(control, "mfb")
    assert "Under HCR6_5" in texts(page, "#kobe-note")[0]
    assert page.inner_html("#fans") != before
    assert texts(page, "#spreads text, #medians text").count("Mature females, MFB (t)") == 2
    assert [page.locator(f"#{part} svg").count() for part in ("shapes", "fans", "kobe", "errors")] == [5, 8, 1, 4]


def test_a_sweep_on_a_phone_with_names_that_stay_text(awkward, open_report):
    page = open_report(awkward, width=360)
    assert page.title() == page.text_content("h1") == "<script>alert(1)</script> [bold]"
    assert {"</script><img src=x>", "[bold]=1+1"} <= set(texts(page, "#conservation-table tbody th"))
    assert page.locator("img").count() == 0
    assert texts(page, "#fallen b") == ["[bold]=1+1", "broken"]
    assert page.input_value("#reference") == "HCR2_3"

    page.select_option("#conditions", label="poor")
    page.select_option("#period", "early 2018-2022")
    expected = awkward.metrics.query("operating_model == 'poor' and rule == 'HCR2_3'")["tac_mean_early"].iloc[0]
    assert texts(page, "#economic-table tr:has-text('HCR2_3') td")[1].startswith(f"{expected:,.0f}±")
    page.select_option("#sweep-metric", "mmb_median")
    assert texts(page, "#sweep-charts text, #worst text").count("Median mature male biomass (t)") == 3
    assert texts(page, "#regret-table tr:has-text('HCR2_3') td")[1] == "poor"


def test_one_replicate_of_one_notebook_rule_without_trajectories(open_report):
    rules = {"mine": lambda status: 0.0}
    page = open_report(mse.run("tanner", rules=rules, replicates=1, years=12, trajectories=False, report=True))
    assert "One replicate is too few" in page.inner_text("#warnings")
    assert "only one rule" in page.inner_text("#differences")
    assert "no trajectories" in page.inner_text("#details-note")
    assert page.locator("#shapes svg").count() == 1
    page.select_option("#y-axis", "tac_aav")
    assert "lack of a value: 1 rule" in page.inner_text("#trade-off-note")


def test_two_hundred_rules(open_report):
    rules = {f"rule {n}": {"use": "HCR2_3", "max_rate": 0.06 + n / 1000} for n in range(200)}
    results = mse.run("tanner", rules=rules, replicates=2, years=3, changes={"burn_in": 0}, workers=1, report=True)
    page = open_report(results)
    assert len(texts(page, "#economic-table tbody th")) == 200
    page.select_option("#rule", "rule 137")
    labels = {text for text in texts(page, "#trade-off text") if text.startswith("rule ")}
    assert "rule 137" in labels
    assert len(labels) < 20
    assert "rule 137" in texts(page, "#shapes text")


def test_the_page_shows_only_what_each_stock_and_rule_has(open_report, mixed):
    page = open_report(mixed)
    assert [page.input_value(axis) for axis in ("#y-axis", "#x-axis")] == ["catch_mean", "mmb_over_unfished"]
    assert not any(page.is_visible(part) for part in ("#kobe-part", "#females-key", "#target-key"))
    assert "Legal biomass" in page.inner_text("#fans")
    page.select_option("#conditions", label="stock = tanner")
    assert all(drawn(page).is_visible(part) for part in ("#kobe-part", "#females-key", "#target-key"))
    page.check("#together")
    assert page.locator("#economic-table tbody tr").count() == 6
