// The run's data, and what every part of the page uses. Text enters the page only as text nodes.

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const contigs = data.contigs.map(([name, length], number) => ({ name, length, number }));
const hasNormal = data.samples.some((sample) => sample.role === "normal");

const INK = "#1c2530", GREY = "#5b6673", PALE = "#d5dae0", OTHER = "#a9b3be", HALO = "#f7ef94";
// Okabe and Ito's colours, which stay distinct with any kind of colour blindness.
const KIND_COLOURS = {
  deletion: "#d55e00", duplication: "#0072b2", inversion: "#009e73",
  translocation: INK, insertion: "#cc79a7", single: "#56b4e9",
};

function readCall([name, kind, size, places, quality, filters, somatic, somaticScore, rows, genes, sequence, told]) {
  const counts = rows.map(([split, spanning, reference, genotype, depthRatio]) => {
    const variant = split + spanning;
    const fraction = variant + reference ? variant / (variant + reference) : null;
    return { split, spanning, reference, genotype, depthRatio, variant, fraction };
  });
  const ends = places.map(([contig, position, side], end) => {
    const [gene, location] = genes[end] || [];
    return { contig: contigs[contig], position, side, gene, location };
  });
  const fraction = Math.max(0, ...counts.filter((_, i) => data.samples[i].role !== "normal").map((c) => c.fraction));
  const passed = !filters.length;
  return { name, kind, size, ends, quality, filters, passed, somatic, somaticScore, counts, fraction, sequence, told };
}

// Somatic PASS first, and then by QUAL.
const calls = data.calls.map(readCall);
const callNamed = new Map(calls.map((call) => [call.name, call]));
for (const [name, type, members, details] of data.events) {
  const event = { name, type, calls: members.flatMap((each) => callNamed.get(each) || []), ...details };
  for (const call of event.calls) call.event = event;
}
const passing = calls.filter((call) => call.passed);
const leading = hasNormal ? passing.filter((call) => call.somatic) : passing;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null && value !== undefined) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const picture = (width, height, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...children);
const text = (x, y, anchor, words, attributes = {}) => svg("text", { x, y, "text-anchor": anchor, ...attributes }, words);
const stroke = (d, colour, width = 1, attributes = {}) =>
  svg("path", { d, fill: "none", stroke: colour, "stroke-width": width, ...attributes });

function keys(entries) {
  const swatch = (colour) => svg("svg", { viewBox: "0 0 22 10", "aria-hidden": true }, stroke("M0 5H22", colour, 5));
  return html("div", { class: "keys" }, entries.map(([label, colour]) => html("span", {}, swatch(colour), label)));
}

// Columns are [heading, function of a row, whether it holds numbers].
function table(columns, rows) {
  const kind = (numeric) => ({ class: numeric ? "number" : null });
  const cells = (row, i) => columns.map(([, value, numeric]) => html("td", kind(numeric), value(row, i)));
  const head = html("tr", {}, columns.map(([heading, , numeric]) => html("th", kind(numeric), heading)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, rows.map((row, i) => html("tr", {}, cells(row, i)))));
}

const NUMBERS = new Intl.NumberFormat("en-GB");
const number = (value) => NUMBERS.format(value);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const fixed = (value, digits) => (value === null || value === undefined ? "–" : value.toFixed(digits));
const shortened = (words, most) => (words.length > most ? `${words.slice(0, most - 1)}…` : words);
const endText = (end) => `${end.contig.name}:${number(end.position)}`;
const typeText = (type) =>
  ({ single: "single break-end", single_break_end: "single break-end", fold_back: "fold-back", non_coding: "non-coding" })[type] ||
  type.replaceAll("_", " ");

function lengthText(bases) {
  if (bases < 1000) return `${bases} bp`;
  return bases < 999500 ? `${+(bases / 1e3).toPrecision(3)} kb` : `${+(bases / 1e6).toPrecision(3)} Mb`;
}

function statusTags(call) {
  const tag = (words, kind = "") => html("span", { class: `tag ${kind}` }, words);
  return [call.somatic ? tag("somatic", "somatic") : null, call.passed ? tag("PASS") : call.filters.map((name) => tag(name, "failed"))];
}

// The stretch of each contig that some calls' ends cover, in the reference's order.
function spansOf(members) {
  const spans = new Map();
  for (const { contig, position } of members.flatMap((call) => call.ends)) {
    const span = spans.get(contig) || { contig, start: position, end: position };
    spans.set(contig, { contig, start: Math.min(span.start, position), end: Math.max(span.end, position) });
  }
  return [...spans.values()].sort((one, other) => one.contig.number - other.contig.number);
}
