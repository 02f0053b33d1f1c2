// The table of events. A filtered call belongs to no event, and has a row to itself.

const ROWS_AT_A_TIME = 100, SEARCH_MARGIN = 1000;

function makeRow(call, rank) {
  const event = call.event, members = event ? event.calls : [call], spans = spansOf(members);
  const fused = data.fusions.filter((fusion) => callNamed.get(fusion.call)?.event === event && event);
  const within = members.flatMap((each) => each.ends.filter((end) => end.gene && !/stream$/.test(end.location)).map((end) => end.gene));
  const genes = [...new Set([...fused.map(({ partners }) => partners.map(([name]) => name).join("::")), ...within,
    ...(event?.disrupted || []), ...(event?.deleted || []), ...(event?.duplicated || [])])];
  const nearest = members.flatMap((each) => each.ends.flatMap((end) => end.gene || []));
  const size = members.length === 1 ? call.size : spans.length === 1 ? spans[0].end - spans[0].start : null;
  const names = members.map((each) => each.name);
  const words = [event?.name || "", ...names, ...genes, ...nearest, ...call.filters].map((word) => word.toLowerCase());
  const support = (normal) => call.counts.reduce((sum, counts, i) => sum + counts.variant * ((data.samples[i].role === "normal") === normal), 0);
  return { rank, call, members, spans, genes, size, names, words, type: typeText(event?.type || call.kind), cases: support(false), normals: support(true) };
}

// An event is shown by its best call, which comes first.
const rowOf = new Map();
for (const call of calls) if (!rowOf.has(call.event || call)) rowOf.set(call.event || call, makeRow(call, rowOf.size));
const rows = [...rowOf.values()];

const spanText = ({ contig, start, end }) => `${contig.name}:${number(start)}${end > start + 1 ? `–${number(end)}` : ""}`;
const COLUMNS = [
  { heading: "Calls", cell: (row) => row.names.slice(0, 3).join(", ") + (row.names.length > 3 ? ` +${row.names.length - 3}` : ""), key: (row) => +row.names[0].slice(2) },
  { heading: "Status", cell: (row) => statusTags(row.call), key: (row) => row.rank, first: true },
  { heading: "Type", cell: (row) => row.type, key: (row) => row.type },
  { heading: "Locus", cell: (row) => row.spans.map(spanText).join("; "), key: ({ spans: [span] }) => span.contig.number * 2 ** 32 + span.start },
  { heading: "Size", cell: (row) => (row.size ? lengthText(row.size) : "–"), key: (row) => row.size || null, kind: "number" },
  rows.some((row) => row.genes.length) && { heading: "Genes", cell: (row) => row.genes.slice(0, 20).join(", "), key: (row) => row.genes[0] ?? null, kind: "genes" },
  { heading: "VAF", cell: (row) => fixed(row.call.fraction, 2), key: (row) => row.call.fraction, kind: "number" },
  { heading: hasNormal ? "In tumour" : "Fragments", cell: (row) => number(row.cases), key: (row) => row.cases, kind: "number" },
  hasNormal && { heading: "In normal", cell: (row) => number(row.normals), key: (row) => row.normals, kind: "number" },
  { heading: "QUAL", cell: (row) => fixed(row.call.quality, 0), key: (row) => row.call.quality, kind: "number" },
].filter(Boolean);

const STATUSES = Object.fromEntries([
  ["all", () => true],
  hasNormal && ["somatic PASS", (call) => call.passed && call.somatic],
  hasNormal && ["other PASS", (call) => call.passed && !call.somatic],
  ["PASS", (call) => call.passed],
  ["filtered", (call) => !call.passed],
].filter(Boolean));

function findContig(name) {
  const bare = (each) => each.toLowerCase().replace(/^chr/, "");
  return contigs.find((contig) => contig.name === name) || contigs.find((contig) => bare(contig.name) === bare(name));
}

// A contig, a position or a range matches events that reach it. Other words match names, or else their beginnings.
function searchTest(query) {
  const [, name, from, to] = query.match(/^(.+):\s*([\d,]+)\s*(?:(?:-|–|\.\.)\s*([\d,]*))?$/) || [];
  const whole = findContig(query), contig = whole || (name && findContig(name));
  if (contig) {
    const [start, end] = [from, to].map((digits) => +(digits || "").replaceAll(",", ""));
    const [low, high] = whole ? [0, Infinity] : end ? [start, end] : [start - SEARCH_MARGIN, start + SEARCH_MARGIN];
    return (row) => row.spans.some((span) => span.contig === contig && span.start <= high && span.end >= low);
  }
  const tests = query.toLowerCase().split(/[\s,]+/).filter(Boolean).map((typed) => {
    const word = typed.replace(/^(sv\d+)_[12]$/, "$1"), exact = (row) => row.words.includes(word);
    return rows.some(exact) ? exact : (row) => row.words.some((each) => each.startsWith(word));
  });
  return (row) => !tests.length || tests.some((test) => test(row));
}

class EventTable {
  constructor(select) {
    Object.assign(this, { select, body: byId("table").tBodies[0], column: COLUMNS.find((each) => each.first), direction: 1 });
    const options = (names) => names.map((name) => html("option", {}, name));
    byId("status").append(...options(Object.keys(STATUSES)));
    byId("type").append(...options(["all", ...[...new Set(rows.map((row) => row.type))].sort()]));
    byId("table").tHead.append(html("tr", {}, COLUMNS.map((column) => html("th", { class: column.kind === "number" ? "number" : null },
      html("button", { click: () => this.sortBy(column) }, column.heading)))));
    for (const id of ["search", "status", "type", "fraction", "size"]) {
      byId(id).addEventListener(byId(id).options ? "change" : "input", () => this.refresh());
    }
    byId("search").addEventListener("keydown", (event) => event.key === "Enter" && this.body.querySelector("[tabindex='0']")?.focus());
    this.body.addEventListener("keydown", (event) => this.move(event));
    byId("scroller").addEventListener("scroll", ({ target }) => {
      if (target.scrollTop + 2 * target.clientHeight > target.scrollHeight) this.extendTo(this.body.rows.length);
    });
  }

  sortBy(column) {
    this.direction = column === this.column ? -this.direction : column.kind === "number" ? -1 : 1;
    this.column = column;
    this.refresh();
  }

  refresh() {
    const [status, type, fraction, size] = ["status", "type", "fraction", "size"].map((id) => byId(id).value);
    const found = searchTest(byId("search").value.trim()), { key } = this.column;
    // An event between contigs has no size, and is never too small.
    const wanted = (row) => STATUSES[status](row.call) && (type === "all" || row.type === type) &&
      row.call.fraction >= +fraction && (row.spans.length > 1 || row.size >= +size) && found(row);
    const order = (a, b) => (a === null) - (b === null) || this.direction * ((a > b) - (a < b));
    this.shown = rows.filter(wanted).sort((one, other) => order(key(one), key(other)));
    [...byId("table").tHead.rows[0].cells].forEach((cell, i) =>
      cell.setAttribute("aria-sort", COLUMNS[i] !== this.column ? "none" : this.direction > 0 ? "ascending" : "descending"));
    byId("count").textContent = `${number(this.shown.length)} of ${counted(rows.length, "row")}`;
    this.body.replaceChildren();
    this.extendTo(0);
    byId("scroller").scrollTop = 0;
    const named = callNamed.get(byId("search").value.trim().replace(/_[12]$/, ""));
    this.select(this.shown[0]?.members.includes(named) ? named : this.shown[0]?.call);
  }

  extendTo(index) {
    for (const row of this.shown.slice(this.body.rows.length, index + ROWS_AT_A_TIME)) {
      const cells = COLUMNS.map((column) => html("td", { class: column.kind }, column.cell(row)));
      this.body.append(html("tr", { tabindex: -1, "aria-selected": false, click: () => this.select(row.call) }, cells));
    }
  }

  // Clears the filters if they hide the call.
  reveal(call) {
    if (this.shown.includes(rowOf.get(call.event || call))) return;
    for (const id of ["search", "fraction", "size"]) byId(id).value = "";
    byId("status").value = byId("type").value = "all";
    this.refresh();
  }

  mark(call) {
    const earlier = this.body.querySelector("[aria-selected='true']");
    if (earlier) filled(earlier, { "aria-selected": false, tabindex: -1 }, []);
    this.index = call ? this.shown.indexOf(rowOf.get(call.event || call)) : -1;
    if (this.index < 0) return;
    this.extendTo(this.index);
    const line = filled(this.body.rows[this.index], { "aria-selected": true, tabindex: 0 }, []), scroller = byId("scroller");
    const top = line.offsetTop - byId("table").tHead.offsetHeight, bottom = line.offsetTop + line.offsetHeight;
    scroller.scrollTop = Math.min(Math.max(scroller.scrollTop, bottom - scroller.clientHeight), top);
  }

  move(event) {
    if (event.key === "Enter") return byId("detail").focus();
    const step = { ArrowDown: 1, ArrowUp: -1, PageDown: 8, PageUp: -8, Home: -Infinity, End: Infinity }[event.key];
    if (!step) return;
    event.preventDefault();
    this.select(this.shown[Math.max(0, Math.min(this.shown.length - 1, this.index + step))].call);
    this.body.rows[this.index].focus({ preventScroll: true });
  }
}
