// Joins the controls to the sections that they change.

function bind(id, key, ...sections) {
  $(id)?.addEventListener("change", (event) => {
    state[key] = event.target.value;
    for (const show of sections) show();
  });
}

function showChosenRule() {
  for (const select of document.querySelectorAll("[data-rule]")) {
    fillSelect(select, shown().rules.map((rule) => [rule, rule]), chosenRule());
  }
  if (shown().rules.length) {
    showTradeOff();
    if (shapesAreMany()) showShapes();
    showOneRule();
  }
  showSweeps();
}

function showFigures() {
  if (shown().rules.length) {
    showDetails();
    for (const show of [showTradeOff, showSpreads, showDifferences, showShapes]) show();
  }
  showChosenRule();
}

function showChoosing() {
  showCriteria();
  showVerdicts();
  showTradeOff();
}

function showAll() {
  for (const section of document.querySelectorAll(".needs-results")) section.hidden = !shown().rules.length;
  for (const show of [showSummary, showTables, showCriteria, showVerdicts, showFigures]) show();
}

const periods = [...new Set(measures.map((measure) => measure.period))];
fillSelect($("period"), periods.map((period) => [period, period || "All evaluated years"]), "");
$("period-control").hidden = periods.length < 2;
if ($("conditions")) fillSelect($("conditions"), data.comparisons.map(({ label }, place) => [place, label]), 0);
for (const [id, key] of [["x-axis", "x"], ["y-axis", "y"], ["difference-metric", "difference"], ["sweep-metric", "sweep"]]) {
  if ($(id)) fillMeasures($(id), state[key]);
}
for (const id of ["spread-quantity", "median-quantity"]) fillSelect($(id), Object.entries(data.quantities), data.taken);

bind("conditions", "conditions", showAll);
bind("period", "period", showTables);
bind("x-axis", "x", showTradeOff);
bind("y-axis", "y", showTradeOff);
bind("spread-quantity", "spread", showSpreads);
bind("difference-metric", "difference", showDifferences);
bind("reference", "reference", showDifferences, showChosenRule);
bind("median-quantity", "median", showMedians);
bind("sweep-metric", "sweep", showSweeps);
for (const select of document.querySelectorAll("[data-rule]")) {
  select.onchange = () => {
    state.rule = select.value;
    showChosenRule();
  };
}
if ($("together")) {
  $("together").checked = state.together;
  $("together").onchange = ({ target }) => {
    state.together = target.checked;
    showTables();
  };
}
$("add-criterion").onchange = ({ target }) => {
  criterion(target.value);
  showChoosing();
};
$("reset").onclick = () => {
  resetCriteria();
  showChoosing();
};

// Phones also report a resize when their address bar slides away, which changes only the height.
let [drawnWidth, resizing] = [innerWidth, 0];
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => {
    if (innerWidth !== drawnWidth) showFigures();
    drawnWidth = innerWidth;
  }, 150);
});

document.body.classList.add("running");
resetCriteria();
showAll();
if (!drawing) document.body.setAttribute("aria-busy", "false");
