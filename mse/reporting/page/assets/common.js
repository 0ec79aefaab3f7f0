// What the sections share. The scripts are joined into one module. Users' text only ever enters as text nodes.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const measures = data.measures.map((measure, index) => ({ ...measure, index }));
const measureNamed = (name) => measures.find((measure) => measure.name === name);
const TABLES = { conservation: "Conservation", economic: "Economic", own: "Your metrics", other: "Other measures" };
const MOST_ROWS = 300;

// The reader's choices. Rules are kept by label, so that they hold when the conditions change.
const state = {
  conditions: 0,
  period: "",
  together: data.comparisons.length > 1 && data.comparisons.every(({ rules }) => rules.length < 2),
  x: data.headline.stock,
  y: data.headline.catch,
  difference: data.headline.catch,
  sweep: data.headline.catch,
  spread: data.taken,
  median: data.taken,
  rule: null,
  reference: null,
  criteria: [],
  setAside: new Set(),
};
const shown = () => data.comparisons[state.conditions];

function referencePlace() {
  const place = shown().rules.indexOf(state.reference);
  return shown().references.includes(place) ? place : shown().reference;
}
const referenceRule = () => shown().rules[referencePlace()];
const chosenRule = () => (shown().rules.includes(state.rule) ? state.rule : shown().rules[shown().reference]);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child || child === 0));
  return made;
}

function fillSelect(select, choices, value) {
  select.replaceChildren(...choices.map(([key, text]) => new Option(text, key)));
  select.value = value;
}

function fillMeasures(select, value, offered = measures) {
  const groups = new Map();
  for (const measure of offered) {
    const label = [TABLES[measure.table], measure.period].filter(Boolean).join(", ");
    if (!groups.has(label)) groups.set(label, element("optgroup", { label }));
    groups.get(label).append(new Option(measure.title, measure.name));
  }
  select.replaceChildren(...groups.values());
  select.value = value;
}

const known = (values) => values.filter((value) => value !== null);
const lowest = (values) => known(values).reduce((a, b) => Math.min(a, b), Infinity);
const highest = (values) => known(values).reduce((a, b) => Math.max(a, b), -Infinity);
const plural = (count, thing) => `${count.toLocaleString("en-US")} ${thing}${count === 1 ? "" : "s"}`;

// From 0 for the poorest of the values to 1 for the best. Null if they do not differ, or neither way is better.
function merits(values, sign) {
  const [low, high] = [lowest(values), highest(values)];
  const merit = (value) => (sign > 0 ? value - low : high - value) / (high - low);
  return values.map((value) => (value === null || !sign || !(high > low) ? null : merit(value)));
}

// One number of decimals for a whole column. What is not zero is never shown as zero.
function formatter(values, unit = "") {
  const largest = highest(known(values).map(Math.abs));
  const decimals = largest > 0 ? Math.min(unit === "% of years" ? 2 : 8, Math.max(0, 2 - Math.floor(Math.log10(largest)))) : 0;
  const digits = new Intl.NumberFormat("en-US", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return (value) => {
    if (value === null) return "–";
    const tiny = value !== 0 && Math.abs(value) < 0.5 * 10 ** -decimals;
    const text = digits.format(tiny ? 10 ** -decimals : Math.abs(value));
    return (tiny ? (value < 0 ? ">" : "<") : "") + (value < 0 ? "−" : "") + text;
  };
}

function withUnit(value, measure, digits = 3) {
  const options = Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return `${value.toLocaleString("en-US", options)}${measure.unit.startsWith("%") ? "" : " "}${measure.unit}`.trim();
}

// The reverse of `_packed` in payload.py.
function unpack([low, step, count, text]) {
  const bytes = atob(text);
  const length = bytes.length / 2 / count;
  const at = (n) => {
    const code = bytes.charCodeAt(2 * n) + 256 * bytes.charCodeAt(2 * n + 1);
    return code === 65535 ? null : low + code * step;
  };
  return Array.from({ length: count }, (_, line) => Array.from({ length }, (_, n) => at(line * length + n)));
}

// Charts are drawn one at a time, so that the page answers while they come. A newer request replaces an older one.
const waiting = new Map();
const views = new Map();
const ERRORS_ONLY = 1; // Vega warns of every column that is empty on purpose
let drawing = false;

function draw(holder, name, rows, titles = {}, height = null) {
  waiting.set(holder, { name, rows, titles, height });
  if (!drawing) drawWaiting();
}

async function drawWaiting() {
  drawing = true;
  document.body.setAttribute("aria-busy", "true");
  await null;
  for (const [holder, request] of waiting) {
    waiting.delete(holder);
    try {
      if (holder.clientWidth) await embed(holder, request);
    } catch (error) {
      holder.replaceChildren(element("p", { className: "warning" }, `This figure could not be drawn (${error}).`));
      console.error(error);
    }
    await new Promise((resume) => setTimeout(resume));
  }
  for (const [holder, view] of views) {
    if (!holder.isConnected) view.finalize(), views.delete(holder);
  }
  drawing = false;
  document.body.setAttribute("aria-busy", "false");
}

async function embed(holder, { name, rows, titles, height }) {
  const filled = (_, value) => (typeof value === "string" && value[0] === "@" ? titles[value.slice(1)] ?? "" : value);
  const spec = JSON.parse(JSON.stringify(data.specs[name]), filled);
  const width = holder.clientWidth;
  Object.assign(spec, { width, autosize: { type: "fit-x", contains: "padding" }, datasets: { rows } });
  if (spec.height.step) spec.height = spec.height.step * new Set(rows.map((row) => row.rule)).size;
  if (height) spec.height = height;
  if (spec.title) spec.title.limit = width - 16;
  spec.config.axisY = { labelLimit: width * 0.38 };
  spec.config.legend.layout = { top: { anchor: "end" } };
  holder.style.minHeight = `${holder.clientHeight}px`; // or the page would jump while it is redrawn
  views.get(holder)?.finalize();
  views.set(holder, await window.vegaEmbed(holder, spec, { actions: false, renderer: "svg", logLevel: ERRORS_ONLY }));
  holder.style.minHeight = "";
  holder.classList.toggle("scrolls", holder.scrollHeight > holder.clientHeight + 30);
}

// As many holders as are needed inside `parent`, keeping those that it has.
function panels(parent, count) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) parent.append(element("div"));
  return [...parent.children];
}
