// How the rules behave: their shapes, and their simulated years.

// Weighted results have no years of their own, so one of their operating models stands in.
const simulated = () => data.comparisons[shown().simulated];
const details = () => simulated()?.details ?? [];
const withYears = () => details().filter((each) => each.years);
const detailOf = (rule) => details().find((each) => each.rule === rule);
const yearAt = (years, n) => years.first + n * years.step;
const MEDIAN = data.lines.indexOf("median");

function showDetails() {
  const [first] = withYears();
  const standIn = simulated() && simulated() !== shown();
  for (const span of document.querySelectorAll(".stand-in")) {
    span.textContent = standIn ? `Shown for one operating model (${simulated().label}). Choose another at the top of the page.` : "";
  }
  for (const part of document.querySelectorAll(".needs-years, #one-rule")) part.hidden = !first;
  const notes = [];
  if (!details().length || details().length < simulated().rules.length) {
    notes.push(`To stay small, the page holds this section for the run's first ${data.mostDetailed} results only. The command mse export draws any other.`);
  }
  if (details().length && !first) {
    notes.push("This run holds no trajectories, so its years cannot be drawn. Run it again with --trajectories to add them.");
  }
  if (first && first.years.replicates < shown().replicates) {
    notes.push(`The figures of years use the first ${plural(first.years.replicates, "replicate")}; the tables use all.`);
  }
  if (first && first.years.step > 1) notes.push(`One year in ${first.years.step} is drawn.`);
  $("details-note").textContent = notes.join(" ");
  for (const [column, rows] of Object.entries(simulated()?.reasons ?? {})) draw($(column), "reasons", rows);
}

function showSpreads() {
  const change = measureNamed(data.headline.change);
  const changes = simulated()?.values[change.index];
  const rows = withYears().filter(({ years }) => years.spreads[state.spread]).map(({ rule, years }) => {
    const [p5, p25, , p75, p95, mean] = years.spreads[state.spread];
    return { rule, p5, p25, p75, p95, mean, change: changes[simulated().rules.indexOf(rule)] };
  });
  const sized = state.spread === data.taken && rows.some((row) => row.change);
  $("spreads").hidden = !rows.length;
  draw($("spreads"), sized ? "catchSpreads" : "spreads", rows, { x: data.quantities[state.spread], size: change.title });
}

const shapesAreMany = () => details().length > data.mostShapes;

function showShapes() {
  const wanted = (each) => !shapesAreMany() || [chosenRule(), referenceRule()].includes(each.rule);
  const shapes = details().filter((each) => each.shape && wanted(each)).map(({ rule, shape }) => [rule, unpack(shape.lines), shape.axis]);
  $("females-key").hidden = !shapes.some(([, lines]) => lines.length > 1);
  $("shape-part").hidden = !details().some((each) => each.shape);
  $("shape-controls").hidden = !shapesAreMany();
  const small = $("shapes").classList.toggle("small", shapes.length > 2);
  const long = shapes.some(([title]) => title.length > 24);
  const top = highest(shapes.flatMap(([, lines]) => lines.flat()));
  panels($("shapes"), shapes.length).forEach((holder, place) => {
    const [title, lines, y] = shapes[place];
    const rows = lines.flatMap((rates, line) =>
      rates.map((rate, n) => ({ males: 100 * data.maleRatios[n], females: data.females[line], rate, top })),
    );
    holder.title = title;
    if (rows.some((row) => row.rate !== null)) draw(holder, lines.length > 1 ? "shape" : "maleShape", rows, { title: small && long ? title.split(/(?<=,) | (?=\()/) : title, y }, small ? 130 : 180);
    else holder.replaceChildren(element("p", { className: "note" }, `${title} gave no answer for these states of the stock. Nor can any rule that reads an index or indicator.`));
  });
}

function fanRows(years, name, reference, level) {
  const lines = unpack(years.fans[name]);
  const other = reference?.fans[name] ? unpack(reference.fans[name])[MEDIAN] : [];
  return lines[0].map((_, n) => ({
    ...Object.fromEntries(data.lines.map((line, place) => [line, lines[place][n]])),
    year: yearAt(years, n),
    evaluated_from: years.evaluatedFrom,
    reference: other[n] ?? null,
    level,
  }));
}

function showOneRule() {
  const rule = chosenRule();
  const years = detailOf(rule)?.years;
  const description = shown().descriptions[shown().rules.indexOf(rule)];
  $("rule-years").hidden = !years;
  const percent = formatter([10]);
  const causes = simulated()?.reasons?.tac_limit.filter((row) => row.rule === rule) ?? [];
  const setBy = causes.map(({ reason, share }) => `${reason} (${percent(share)}%)`).join("; ");
  $("rule-note").textContent = years
    ? `${description ? `${description}. ` : ""}What set its ${data.advice}, by share of years: ${setBy}.`
    : `The page does not hold the years of ${rule}.`;
  if (!years) return;
  const reference = rule === referenceRule() ? null : detailOf(referenceRule())?.years;
  $("reference-key").hidden = !reference;
  $("reference-key").lastChild.textContent = `Median under ${referenceRule()}`;
  const quantities = Object.entries(data.quantities).filter(([name]) => years.fans[name]);
  panels($("fans"), quantities.length).forEach((holder, place) => {
    const [name, title] = quantities[place];
    draw(holder, "fan", fanRows(years, name, reference, name === "mmb" ? years.b35 : null), { title });
  });
  showMedians();
  $("kobe-part").hidden = $("target-key").hidden = years.b35 === null;
  if (years.b35 !== null) showKobe(rule, years);
  showErrors(years);
}

function showMedians() {
  $("median-part").hidden = withYears().length < 2;
  const named = (rule) => withYears().length <= data.mostNamed || [chosenRule(), referenceRule()].includes(rule);
  const rows = withYears().filter(({ years }) => years.fans[state.median]).flatMap(({ rule, years }) => {
    const isNamed = named(rule);
    return unpack(years.fans[state.median])[MEDIAN].map((y, n) => ({ rule, x: yearAt(years, n), y, named: isNamed }));
  });
  $("medians").hidden = !rows.length;
  draw($("medians"), "years", rows, { y: data.quantities[state.median] });
}

function showKobe(rule, years) {
  const points = (packed, year) => {
    const [stocks, fishing] = unpack(packed);
    return stocks.map((stock, n) => ({ stock, fishing: fishing[n], year: year(n) }));
  };
  draw($("kobe"), "kobe", [...points(years.kobeDots, () => null), ...points(years.kobePath, (n) => yearAt(years, n))]);
  const [neither, low, overfishing, both] = years.kobeShares.map(formatter([10]));
  $("kobe-note").textContent =
    `Under ${rule}, ${neither}% of years were healthy, ${low}% only had the stock below target, ` +
    `${overfishing}% only had overfishing, and ${both}% had both.`;
}

function showErrors(years) {
  const made = Object.entries(data.estimates).filter(([name]) => years.fans[name]);
  const wrong = made.filter(([name]) => highest(known(unpack(years.fans[name]).flat()).map(Math.abs)) > 1e-6);
  $("error-note").textContent = wrong.length
    ? "How far the estimates that the rule was given lay from the truth. Above zero, managers thought that there was more than there was."
    : made.length ? "The rule was given the true values, so there was no estimation error. Real managers never have them." : "The estimator gave none of MMB, MFB, ELM and OFL.";
  panels($("errors"), wrong.length).forEach((holder, place) => {
    const [name, title] = wrong[place];
    draw(holder, "fan", fanRows(years, name, null, 0), { title });
  });
}
