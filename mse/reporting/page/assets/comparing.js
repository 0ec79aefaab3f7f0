// The figures that compare rules by their metrics: trade-offs, paired differences, sweeps and worst cases.

function margin({ errors, marginFactor }, measure, place) {
  const error = errors[measure.index][place];
  return error === null || marginFactor === null ? 0 : marginFactor * error;
}

function showTradeOff() {
  const here = shown();
  const [x, y] = [measureNamed(state.x), measureNamed(state.y)];
  const rows = verdicts().map(({ rule, place, out }) => ({
    rule,
    out,
    chosen: rule === chosenRule() || rule === referenceRule(),
    x: here.values[x.index][place],
    y: here.values[y.index][place],
    x_margin: margin(here, x, place),
    y_margin: margin(here, y, place),
    x_sign: x.sign,
    y_sign: y.sign,
  }));
  const drawn = rows.filter((row) => row.x !== null && row.y !== null);
  const corner = `${y.sign > 0 ? "top" : "bottom"} ${x.sign > 0 ? "right" : "left"}`;
  $("find-control").hidden = rows.length <= data.mostLabels;
  $("trade-off-note").textContent = [
    x.sign && y.sign ? `The best place to be is the ${corner}.` : "There is no front, since one measure has no better direction.",
    drawn.length > data.mostLabels ? "Only some rules have labels or bars: point at or tap any other." : "",
    drawn.length < rows.length ? `Left out for lack of a value: ${plural(rows.length - drawn.length, "rule")}.` : "",
  ].join(" ");
  $("trade-off").hidden = !drawn.length;
  draw($("trade-off"), rows.some((row) => row.out) ? "tradeOffWithLimits" : "tradeOff", drawn, { x: x.title, y: y.title }, 400);
}

function showDifferences() {
  const { rules, values, margins, references, replicates } = shown();
  $("alone").hidden = rules.length > 1;
  $("paired").hidden = rules.length < 2;
  if (rules.length < 2) return;
  const [measure, reference] = [measureNamed(state.difference), referencePlace()];
  fillSelect($("reference"), references.map((place) => [rules[place], rules[place]]), rules[reference]);
  const [these, halves] = [values[measure.index], margins[measure.index][references.indexOf(reference)]];
  const rows = rules
    .map((rule, place) => ({ rule, difference: these[place] - these[reference], margin: halves[place], sign: measure.sign }))
    .filter((_, place) => place !== reference && these[place] !== null && these[reference] !== null)
    .sort((a, b) => (measure.sign < 0 ? 1 : -1) * (a.difference - b.difference));
  const clear = rows.filter((row) => row.margin !== null && Math.abs(row.difference) > row.margin);
  const higher = clear.filter((row) => row.difference > 0).length;
  const words = measure.sign > 0 ? ["better", "worse"] : measure.sign < 0 ? ["worse", "better"] : ["higher", "lower"];
  $("difference-note").textContent = [
    these[reference] === null
      ? `${rules[reference]} has no value for this measure.`
      : `${rules[reference]} gave ${withUnit(these[reference], measure)}. ` +
        (replicates < 2
          ? "With one replicate there are no intervals."
          : `Of the others, ${higher || "none"} came out ${words[0]} and ${clear.length - higher || "none"} ${words[1]}` +
            (rows.length > clear.length ? `; ${rows.length - clear.length} cannot be told from it.` : ".")),
    rows.length > MOST_ROWS ? `The first ${MOST_ROWS} are drawn.` : "",
    references.length < rules.length ? "To compare with a rule that is not offered, name it as the scenario's report.reference." : "",
  ].join(" ");
  $("difference-chart").hidden = !rows.length;
  const chart = measure.sign ? "differences" : "neutralDifferences";
  draw($("difference-chart"), chart, rows.slice(0, MOST_ROWS), { x: measure.differenceTitle });
  const end = (way) => rows.map((row) => (row.margin === null ? null : row.difference + way * row.margin));
  const [unit, scale] = [differenceUnit(measure), rows.map((row) => row.difference)];
  const columns = [
    { heading: "Difference", unit, values: scale, sign: measure.sign },
    { heading: "95% interval from", unit, values: end(-1), scale },
    { heading: "to", unit, values: end(1), scale },
  ];
  $("difference-table").replaceChildren(sortableTable("paired-table", rows.map((row) => row.rule), columns));
}

const differenceUnit = (measure) => (measure.unit.startsWith("%") ? "percentage points" : measure.unit);

function showSweeps() {
  if (!data.sweeps.length) return;
  const measure = measureNamed(state.sweep);
  let crowded = false;
  panels($("sweep-charts"), data.sweeps.length).forEach((part, number) => {
    const { title, along, groups, groupOf } = data.sweeps[number];
    const { heldFixed, points } = groups[groupOf[state.conditions]];
    const lines = new Set(points.map((point) => point[3]));
    const wanted = [chosenRule(), referenceRule()];
    const picked = points.filter(([at, place]) => wanted.includes(data.comparisons[at].rules[place]));
    const named = lines.size <= data.mostNamed ? lines : new Set(picked.map((point) => point[3]));
    crowded ||= named !== lines;
    const rows = points.map(([at, place, x, rule]) => {
      const there = data.comparisons[at];
      const y = there.values[measure.index][place] ?? null;
      return { rule, x, y, margin: y === null ? null : margin(there, measure, place), named: named.has(rule) };
    });
    if (!part.children.length) part.append(element("h3"), element("p", { className: "note" }), element("div", { className: "chart" }));
    const [heading, note, chart] = part.children;
    heading.textContent = `By ${title === "Operating model" ? "operating model" : title}`;
    chart.hidden = !rows.some((row) => row.y !== null);
    note.textContent = [
      chart.hidden ? "There are no values to draw." : "Bars are 95% intervals.",
      named === lines ? "" : "Grey lines are the other rules.",
      heldFixed && `Held fixed, as chosen at the top of the page: ${heldFixed}.`,
    ].join(" ");
    draw(chart, along, rows, { x: title, y: measure.title });
  });
  $("sweep-rule-control").hidden = !crowded;
  if (data.worstCases) showWorstCases(measure);
}

function showWorstCases(measure) {
  const { worlds, rules, byMetric } = data.worstCases;
  const found = byMetric[measure.index];
  const lacking = found ? found.worst.filter((value) => value === null).length : 0;
  $("worst-part").hidden = !found || lacking === rules.length;
  $("worst-note").textContent = !found
    ? "This measure has no better direction, so it has no worst case."
    : lacking ? `There is no worst case for ${plural(lacking, "rule")} with no value under some conditions.` : "";
  if ($("worst-part").hidden) return;
  const where = (key) => rules.map((_, n) => (found[key][n] === null || (key === "regret" && !found.regret[n]) ? null : worlds[found[`${key}_in`][n]]));
  for (const [key, title, way] of [["worst", measure.title, -measure.sign], ["regret", measure.differenceTitle, 1]]) {
    const places = where(key);
    const rows = rules.map((rule, n) => ({ rule, value: found[key][n], where: places[n] ?? "–" })).filter((row) => row.value !== null);
    draw($(key), "bars", rows.sort((a, b) => way * (a.value - b.value)).slice(0, MOST_ROWS), { x: title });
  }
  const columns = [
    { heading: "Worst result", unit: measure.unit, values: found.worst, sign: measure.sign },
    { heading: "Met in", values: where("worst"), isText: true },
    { heading: "Largest regret", unit: differenceUnit(measure), values: found.regret, sign: -1 },
    { heading: "Met in", values: where("regret"), isText: true },
  ];
  $("worst-table").replaceChildren(sortableTable("regret-table", rules, columns));
}
