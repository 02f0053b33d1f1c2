// Counts of the PASS junctions, and the quality of the libraries.

// Each has charts and scales of its own, since germline junctions may outnumber somatic ones a hundredfold.
const SERIES = hasNormal
  ? [["Somatic PASS", INK, leading], ["Other PASS", OTHER, passing.filter((call) => !call.somatic)]]
  : [["PASS", INK, passing]];
const CHART = { width: 240, height: 150, left: 38, right: 230, top: 8, base: 128 };

function countByKind(members, colour) {
  const counts = Object.keys(KIND_COLOURS).map((kind) => [typeText(kind), members.filter((call) => call.kind === kind).length]);
  const most = Math.max(1, ...counts.map(([, count]) => count));
  return picture(CHART.width, CHART.height, counts.map((each) => each.join(" ")).join(", "), counts.map(([name, count], row) => {
    const y = CHART.top + 21 * row, width = (100 * count) / most;
    return [text(90, y + 11, "end", name), svg("rect", { x: 96, y, width, height: 14, fill: colour }), text(100 + width, y + 11, "start", number(count))];
  }));
}

// `places` and the ticks' places count in bins; those beyond either end go in the last bin there.
function histogram(label, places, bins, ticks, colour) {
  const { left, right, top, base } = CHART, step = (right - left) / bins, counts = new Array(bins).fill(0);
  for (const place of places) counts[Math.max(0, Math.min(bins - 1, Math.floor(place)))]++;
  const most = Math.max(2, ...counts), power = 10 ** Math.floor(Math.log10(most));
  const limit = [1, 2, 4, 6, 8, 10].map((each) => each * power).find((each) => each >= most);
  const y = (count) => base - ((base - top) * count) / limit;
  const bar = (count, bin) => svg("rect",
    { x: left + bin * step + 0.5, y: y(count), width: step - 1, height: base - y(count), fill: colour }, svg("title", {}, number(count)));
  return picture(CHART.width, CHART.height, label,
    [limit / 2, limit].map((count) => stroke(`M${left} ${y(count)}H${right}`, "#e6e9ed")),
    [0, limit / 2, limit].map((count) => text(left - 5, y(count) + 4, "end", number(count))),
    counts.map((count, bin) => count > 0 && bar(count, bin)),
    stroke(`M${left} ${base}H${right}${ticks.map(([bin]) => `M${left + bin * step} ${base}v4`).join("")}`, GREY),
    ticks.map(([bin, words]) => text(left + bin * step, base + 16, "middle", words)));
}

function seriesCharts([name, colour, members]) {
  const chart = (title, drawing) => html("figure", {}, html("h3", {}, title), drawing);
  const sizeBin = (size) => 3 * Math.log10(size) - 4;
  const sizes = members.flatMap((call) => (call.size ? sizeBin(call.size) : [])), fractions = members.map((call) => 20 * call.fraction);
  const sizeTicks = [1e2, 1e4, 1e6, 1e8].map((size) => [sizeBin(size), lengthText(size)]);
  const fractionTicks = [0, 0.25, 0.5, 0.75, 1].map((fraction) => [20 * fraction, `${fraction}`]);
  return [
    chart(`${name}, by type`, countByKind(members, colour)),
    chart("by size", histogram(`${name}: histogram of sizes`, sizes, 22, sizeTicks, colour)),
    chart("by allele fraction", histogram(`${name}: histogram of allele fractions`, fractions, 20, fractionTicks, colour)),
  ];
}

function drawCharts() {
  const total = (count, words) => html("div", {}, html("b", {}, number(count)), words);
  const events = new Set(leading.map((call) => call.event)).size;
  const totals = html("div", { class: "totals wide" },
    total(leading.length, `${hasNormal ? "somatic " : ""}PASS junctions, in ${counted(events, "event")}`),
    hasNormal && total(passing.length - leading.length, "other PASS junctions"),
    total(calls.length - passing.length, "filtered"));
  const samples = data.samples.map(({ name, depth }) => `${name} ${fixed(depth, 0)}x`).join(", ");
  const quality = html("p", { class: "wide" }, `Depth: ${samples}. `, html("a", { href: "#libraries" }, "Fragment lengths and artefact rates"));
  filled(byId("charts"), {}, [totals, SERIES.map(seriesCharts), quality]);
}

function fragmentLengths({ lengths: { step, shares }, orientation }, longest) {
  const most = Math.max(...shares), x = (bin) => (150 * bin * step) / longest;
  if (orientation === "single" || !most) return "single reads";
  const outline = shares.map((share, bin) => `V${(27 - (26 * share) / most).toFixed(1)}H${x(bin + 1).toFixed(1)}`).join("");
  return picture(170, 40, "Fragment lengths", svg("path", { d: `M0 27${outline}V27Z`, fill: OTHER }), stroke("M0 27H150", GREY),
    svg("g", { fill: GREY, "font-size": 10 }, text(0, 38, "start", "0"), text(150, 38, "middle", number(longest))));
}

function drawLibraries() {
  const longest = 100 * Math.ceil(Math.max(1, ...data.libraries.map((library) => library.longest_concordant)) / 100);
  const depthOf = (library) => data.samples.find((sample) => sample.name === library.sample)?.depth;
  const rate = (name) => (library) => (name in library.noise ? number(Math.round(1e6 * library.noise[name])) : "–");
  const size = (library) => `${Math.round(library.fragment_mean)} ± ${Math.round(library.fragment_deviation)}` +
    (library.source === "measured" ? "" : ` (${library.source})`);
  byId("libraries").append(html("h2", {}, "Libraries"), table([
    ["Sample", (library) => library.sample],
    ["Sample's depth", (library) => `${fixed(depthOf(library), 0)}x`, true],
    ["Library", (library) => library.name + (library.orientation === "outward" ? " (mate pairs)" : "")],
    ["Fragments", (library) => number(library.fragments), true],
    ["Read length", (library) => library.read_length, true],
    ["Fragment length", (library) => (library.orientation === "single" ? "–" : size(library)), true],
    ["Distribution", (library) => fragmentLengths(library, longest)],
    ["Deletion-like", rate("deletion_like"), true], ["Duplication-like", rate("duplication_like"), true],
    ["Inversion-like", rate("inversion_like"), true], ["Distant", rate("distant"), true], ["Clipped", rate("clipped"), true],
  ], data.libraries), html("p", { class: "quiet" },
    "The last five columns are artefacts in a million fragments: abnormal ones that belong to no junction. ",
    "Hairpins are inversion-like, and ligation chimeras distant. QUAL allows for each rate."));
}
