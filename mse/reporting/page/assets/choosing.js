// Elimination by limits, then ranking by weights (Heller-Shipley et al. 2021, section 3.5).

const SIDES = { at_least: "At least", at_most: "At most" };
const USUAL_CRITERIA = ["p_overfishing", data.headline.stock, data.headline.catch, data.headline.change].filter(measureNamed);

function criterion(name) {
  if (!state.criteria.some((each) => each.measure.name === name)) {
    state.criteria.push({ measure: measureNamed(name), at_least: null, at_most: null, weight: 0 });
  }
  return state.criteria.find((each) => each.measure.name === name);
}

function resetCriteria() {
  state.criteria = [];
  state.setAside.clear();
  for (const { metric, side, value } of data.limits) criterion(metric)[side] = value;
  for (const [metric, weight] of data.weights) criterion(metric).weight = weight;
  if (!state.criteria.length) USUAL_CRITERIA.forEach(criterion);
}

const limitsSet = () =>
  state.criteria.flatMap((each) =>
    Object.keys(SIDES).filter((side) => each[side] !== null).map((side) => ({ measure: each.measure, side, limit: each[side] })),
  );

// For each rule: whether it is `out`, and `notes` on the limits that it broke or only just met.
function verdicts() {
  const { rules, values, errors, marginFactor } = shown();
  const limits = limitsSet();
  return rules.map((rule, place) => {
    const [broken, close] = [state.setAside.has(rule) ? ["Set aside by you."] : [], []];
    for (const { measure, side, limit } of limits) {
      const name = [measure.heading, measure.period].filter(Boolean).join(", ");
      const value = values[measure.index][place];
      if (value === null) {
        broken.push(`${name}: it has no value, so it cannot meet the limit.`);
        continue;
      }
      const met = side === "at_least" ? value >= limit : value <= limit;
      const isClose = Math.abs(value - limit) < marginFactor * errors[measure.index][place];
      const bound = withUnit(limit, measure, 9);
      const text = [3, 5, 9].map((digits) => withUnit(value, measure, digits)).find((each) => each !== bound) ?? bound;
      const way = side === "at_least" ? "below" : "above";
      if (!met) broken.push(`${name}: ${text}, ${way} the limit of ${bound}${isClose ? " (a close call)" : ""}.`);
      else if (isClose) close.push(`${name}: ${text} meets the limit, but it is a close call.`);
    }
    return { rule, place, out: broken.length > 0, notes: broken.length ? broken : close };
  });
}

// Scaled over all the rules, so that ruling one out never reorders the others. Null without weights.
function scores() {
  const weighted = state.criteria.filter(({ weight }) => weight > 0);
  if (!weighted.length) return null;
  const total = weighted.reduce((sum, { weight }) => sum + weight, 0);
  const points = weighted.map(({ measure, weight }) => {
    const values = shown().values[measure.index];
    return merits(values, measure.sign).map((merit, place) => weight * (values[place] === null ? 0 : merit ?? 1));
  });
  return shown().rules.map((_, place) => (100 * points.reduce((sum, each) => sum + each[place], 0)) / total);
}

function showCriteria() {
  $("criteria").replaceChildren(...state.criteria.map(criterionCard));
  const unused = measures.filter((measure) => !state.criteria.some((each) => each.measure === measure));
  fillMeasures($("add-criterion"), "", unused);
  $("add-criterion").prepend(new Option("Choose…", "", true, true));
}

function criterionCard(each) {
  const { measure } = each;
  const field = (key, text, extra) => {
    const input = element("input", { type: "number", step: "any", name: `${measure.name}.${key}`, ...extra });
    input.value = key === "weight" ? each.weight || "" : each[key] ?? "";
    input.oninput = () => {
      const value = input.validity.valid && input.value !== "" ? input.valueAsNumber : null;
      each[key] = key === "weight" ? value ?? 0 : value;
      showVerdicts();
      showTradeOff();
    };
    return element("label", {}, text, input);
  };
  const unusual = { 1: "at_most", "-1": "at_least" }[measure.sign];
  const sides = Object.keys(SIDES).filter((side) => side !== unusual || each[side] !== null);
  const fields = sides.map((side) => field(side, SIDES[side], { placeholder: "no limit" }));
  if (measure.sign) fields.push(field("weight", "Weight", { min: 0, placeholder: "0" }));
  const values = known(shown().values[measure.index]);
  const [low, high] = [lowest(values), highest(values)].map(formatter(values, measure.unit));
  const range = !values.length ? "No rule has a value." : low === high ? `Result: ${low}.` : `Results run from ${low} to ${high}.`;
  const legend = element("legend", { title: measure.description }, measure.title);
  return element("fieldset", {}, legend, element("small", {}, range), element("div", { className: "controls" }, ...fields));
}

function showVerdicts() {
  const [all, score] = [verdicts(), scores()];
  const [standing, fallen] = [false, true].map((out) => all.filter((each) => each.out === out));
  if (score) standing.sort((a, b) => score[b.place] - score[a.place]);
  const item = ({ rule, place, out, notes }) => {
    const aside = state.setAside.has(rule);
    const onclick = () => {
      state.setAside[aside ? "delete" : "add"](rule);
      showVerdicts();
      showTradeOff();
    };
    const bar = element("span");
    if (score && !out) {
      Object.assign(bar, { className: "score", textContent: score[place].toFixed(0) });
      bar.style.setProperty("--score", `${score[place]}%`);
    }
    const button = (!out || aside) && element("button", { type: "button", onclick }, aside ? "Bring back" : "Set aside");
    const name = element("b", { title: shown().descriptions[place] }, rule);
    return element("li", {}, name, bar, button, ...notes.map((note) => element("small", {}, note)));
  };
  const list = (these) => [
    ...these.slice(0, MOST_ROWS).map(item),
    ...(these.length > MOST_ROWS ? [element("li", {}, `and ${plural(these.length - MOST_ROWS, "more rule")}`)] : []),
  ];
  const failed = shown().failed.map((rule) => element("li", {}, element("b", {}, rule), element("small", {}, "It failed to run.")));
  $("standing-heading").textContent = `Still standing: ${standing.length} of ${all.length + failed.length}`;
  $("standing").replaceChildren(...list(standing));
  $("fallen-heading").textContent = fallen.length + failed.length ? `Ruled out: ${fallen.length + failed.length}` : "";
  $("fallen").replaceChildren(...list(fallen), ...failed);
  const closeCall = limitsSet().length ? " In a close call, the limit lies within the result's 95% interval." : "";
  $("score-note").textContent =
    (!standing.length
      ? "No rule meets every limit. Loosen one."
      : score
        ? "The score is the weighted mean of marks from 0, for the poorest of all the rules on a measure, to 100, for the best."
        : "Give a measure a weight, such as 1, to rank these.") + closeCall;
  $("as-toml").textContent = asToml();
}

function asToml() {
  const stored = (value, measure) => Number((value / measure.factor).toPrecision(9));
  const limits = state.criteria.flatMap((each) => {
    const sides = Object.keys(SIDES).filter((side) => each[side] !== null);
    const parts = sides.map((side) => `${side} = ${stored(each[side], each.measure)}`);
    return parts.length ? [`${each.measure.name} = { ${parts.join(", ")} }`] : [];
  });
  const weights = state.criteria.filter(({ weight }) => weight).map(({ measure, weight }) => `${measure.name} = ${weight}`);
  return ["[limits]", ...limits, "", "[report.weights]", ...weights].join("\n");
}
