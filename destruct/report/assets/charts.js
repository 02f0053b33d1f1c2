// Counts of the PASS junctions, and the quality of the libraries.

const SERIES = hasNormal
  ? [["somatic", INK, leading], ["not somatic", OTHER, passing.filter((call) => !call.somatic)]]
  : [["PASS", INK, passing]];

function chart(title, drawing, wide) {
  return html("figure", { class: wide ? "wide" : null }, html("h3", {}, title), drawing);
}

function countByKind() {
  const kinds = Object.keys(KIND_COLOURS).filter((kind) => passing.some((call) => call.kind === kind));
  const counts = kinds.map((kind) => SERIES.map(([, , members]) => members.filter((call) => call.kind === kind).length));
  const most = Math.max(1, ...counts.flat()), bar = hasNormal ? 10 : 16, row = bar * SERIES.length + 9;
  const rows = kinds.map((kind, k) => [
    text(98, k * row + (row - 9) / 2 + 5, "end", typeText(kind), { class: "strong" }),
    counts[k].map((count, s) => {
      const y = k * row + s * bar + 1, width = (540 * count) / most;
      return [svg("rect", { x: 106, y, width, height: bar - 1, fill: SERIES[s][1] }), text(111 + width, y + bar / 2 + 3.5, "start", number(count))];
    }),
  ]);
  const told = kinds.map((kind, k) => `${typeText(kind)} ${counts[k].join(" and ")}`).join(", ");
  return picture(700, kinds.length * row, `Junctions by type: ${told}`, rows);
}

// Series stand side by side in each bin. `binOf` gives null for a call that does not count.
function histogram(label, bins, binOf, ticks) {
  const [left, right, top, base] = [36, 328, 8, 190], step = (right - left) / bins, bar = (step - 2) / SERIES.length;
  const counts = SERIES.map(([, , members]) => {
    const tally = new Array(bins).fill(0);
    for (const bin of members.map(binOf)) if (bin !== null) tally[Math.max(0, Math.min(bins - 1, Math.floor(bin)))]++;
    return tally;
  });
  const most = Math.max(2, ...counts.flat()), power = 10 ** Math.floor(Math.log10(most));
  const limit = [1, 2, 4, 6, 8, 10].map((each) => each * power).find((each) => each >= most);
  const y = (count) => base - ((base - top) * count) / limit;
  return picture(340, 212, label,
    [limit / 2, limit].map((count) => stroke(`M${left} ${y(count)}H${right}`, "#e6e9ed")),
    [0, limit / 2, limit].map((count) => text(left - 5, y(count) + 4, "end", number(count))),
    counts.map((tally, s) => tally.map((count, bin) => count > 0 && svg("rect",
      { x: left + bin * step + 1 + s * bar, y: y(count), width: bar, height: base - y(count), fill: SERIES[s][1] },
      svg("title", {}, `${number(count)} ${SERIES[s][0]}`)))),
    stroke(`M${left} ${base}H${right}${ticks.map(([bin]) => `M${left + bin * step} ${base}v4`).join("")}`, GREY),
    ticks.map(([bin, words]) => text(left + bin * step, base + 16, "middle", words)));
}

function drawCharts() {
  const total = (count, words) => html("div", {}, html("b", {}, number(count)), words);
  const events = new Set(leading.map((call) => call.event)).size;
  const totals = html("div", { class: "totals wide" },
    total(leading.length, `${hasNormal ? "somatic " : ""}PASS junctions, in ${counted(events, "event")}`),
    hasNormal && total(passing.length - leading.length, "other PASS junctions"),
    total(calls.length - passing.length, "filtered"));
  const sizeTicks = [2, 4, 6, 8].map((power) => [3 * power - 4, lengthText(10 ** power)]);
  const fractionTicks = [0, 0.25, 0.5, 0.75, 1].map((fraction) => [20 * fraction, `${fraction}`]);
  filled(byId("charts"), {}, [totals, passing.length > 0 && [
    chart("PASS junctions by type", [hasNormal && keys(SERIES), countByKind()], true),
    chart("By size", histogram("Histogram of sizes", 22, (call) => (call.size ? 3 * Math.log10(call.size) - 4 : null), sizeTicks)),
    chart("By allele fraction", histogram("Histogram of allele fractions", 20, (call) => 20 * call.fraction, fractionTicks)),
  ]]);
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
