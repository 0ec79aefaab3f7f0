// The summary, and the sortable tables.

function showSummary() {
  const { whatWasRun, findings, warnings, label } = shown();
  $("what-was-run").replaceChildren(whatWasRun, ...(label ? [" Shown here: ", element("b", {}, label), "."] : []));
  $("findings").replaceChildren(...[...findings, ...data.findings].map((text) => element("li", {}, text)));
  const all = [...data.warnings, ...warnings];
  $("warnings").replaceChildren(...all.map((text) => element("p", { className: "warning" }, text)));
}

const ROWS_IN_VIEW = 19;
const sortings = new Map();

// A column has a `heading` and `values`, and may have a `unit`, `description`, `errors`, `sign` or `isText`.
// `failed` rules go last.
function sortableTable(id, rules, columns, { descriptions = [], failed = [] } = {}) {
  const all = [{ heading: "Rule", values: rules, isText: true }, ...columns];
  const cells = columns.map(cellMaker);
  const [body, note] = [element("tbody"), element("p", { className: "note" })];
  const headings = all.map((column, place) => {
    const onclick = () => {
      const [before, direction] = sortings.get(id) ?? [];
      sortings.set(id, [place, before === place ? -direction : column.sign > 0 ? -1 : 1]);
      fill();
    };
    const words = [element("span", {}, column.heading), element("small", {}, column.unit)];
    const button = element("button", { type: "button", onclick, title: column.description ?? "" }, ...words);
    return element("th", { scope: "col", className: column.isText && place ? "text" : "" }, button);
  });

  function fill() {
    const [by, direction] = sortings.get(id) ?? [];
    const order = rules.map((_, row) => row);
    if (all[by]) {
      const { values, isText } = all[by];
      const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
      order.sort((a, b) => (values[a] === null) - (values[b] === null) || direction * compare(values[a], values[b]));
    }
    headings.forEach((heading, place) =>
      heading.setAttribute("aria-sort", place !== by ? "none" : direction > 0 ? "ascending" : "descending"),
    );
    const name = (text, row) =>
      element("th", { scope: "row", className: text.length < 45 ? "short" : "", title: descriptions[row] ?? "" }, text);
    const noResults = () => element("td", { colSpan: columns.length, className: "text" }, "Failed: no results");
    body.replaceChildren(
      ...order.slice(0, MOST_ROWS).map((row) => element("tr", {}, name(rules[row], row), ...cells.map((cell) => cell(row)))),
      ...failed.slice(0, MOST_ROWS).map((rule) => element("tr", {}, name(rule), noResults())),
    );
    note.textContent = order.length > MOST_ROWS
      ? `The first ${MOST_ROWS} of ${plural(order.length, "rule")}, as sorted.`
      : order.length > ROWS_IN_VIEW ? `Scroll within the table for all ${order.length} rules.` : "";
  }

  fill();
  const table = element("table", { id }, element("thead", {}, element("tr", {}, ...headings)), body);
  const hint = element("p", { className: "note swipe" }, "Swipe sideways for more columns.");
  return element("div", {}, hint, element("div", { className: "scroll", tabIndex: 0 }, table), note);
}

function cellMaker({ values, errors, sign, unit, isText, scale = values }) {
  if (isText) return (row) => element("td", { className: "text" }, values[row] ?? "–");
  const [format, merit] = [formatter(scale, unit), merits(values, sign)];
  return (row) => {
    const error = errors && errors[row] !== null && element("small", {}, `±${format(errors[row]).replace("<", "")}`);
    const cell = element("td", {}, format(values[row]), error);
    if (merit[row] !== null) cell.style.background = `rgba(230, 159, 0, ${(0.6 * (1 - merit[row])).toFixed(3)})`;
    return cell;
  };
}

// Every set of conditions, as if they were one.
function together() {
  const all = data.comparisons;
  const labelled = (key) => all.flatMap((each) => each[key].map((rule) => `${rule}: ${each.label}`));
  const joined = (key) => measures.map(({ index }) => all.flatMap((each) => each[key][index]));
  const descriptions = all.flatMap((each) => each.descriptions);
  return { rules: labelled("rules"), failed: labelled("failed"), values: joined("values"), errors: joined("errors"), descriptions };
}

function showTables() {
  const { rules, values, errors, descriptions, failed } = state.together ? together() : shown();
  const parts = Object.entries(TABLES).flatMap(([table, title]) => {
    const columns = measures
      .filter((measure) => measure.table === table && measure.period === state.period)
      .map((measure) => ({ ...measure, values: values[measure.index], errors: errors[measure.index] }));
    if (!columns.length) return [];
    const made = sortableTable(`${table}-table`, rules, columns, { descriptions, failed });
    if (table !== "other") return [element("h3", {}, title), made];
    return [element("details", { id: "others", open: $("others")?.open }, element("summary", {}, title), made)];
  });
  $("metric-tables").replaceChildren(...parts);
}
