// An event's junctions on its contigs, and the order of its segments before and after.

const STRUCTURE = { width: 340, gutter: 14, mostContigs: 8, mostLabelled: 8 };

// Breaks are evenly spaced, so that near ones stay apart; the distances between them are written below.
function junctionDiagram(members, selected, open) {
  const spans = spansOf(members), base = 78;
  if (spans.length > STRUCTURE.mostContigs) return null;
  const boundary = (end) => end.position - (end.side === "-");
  const ends = members.flatMap((call) => call.ends);
  const breaks = spans.map(({ contig }) => [...new Set(ends.filter((end) => end.contig === contig).map(boundary))].sort((a, b) => a - b));
  const count = breaks.flat().length, step = (STRUCTURE.width - STRUCTURE.gutter * (spans.length - 1)) / (count + spans.length * 0.4);
  const places = new Map(), lines = [];
  let left = 0;
  spans.forEach(({ contig }, s) => {
    const xs = breaks[s].map((_, i) => left + step * (i + 0.7)), right = xs.at(-1) + step * 0.7;
    places.set(contig, new Map(breaks[s].map((position, i) => [position, xs[i]])));
    const distances = xs.slice(1).map((x, i) => text(x - step / 2, base + 18, "middle", lengthText(breaks[s][i + 1] - breaks[s][i])));
    lines.push(stroke(`M${left} ${base}H${right}`, PALE, 7), count <= STRUCTURE.mostLabelled && step > 42 && distances,
      text((left + right) / 2, base + 33, "middle", shortened(contig.name, Math.max(3, Math.floor((right - left) / 6))), { class: "strong" }));
    left = right + STRUCTURE.gutter;
  });
  const links = members.map((call) => {
    const xs = call.ends.map((end) => places.get(end.contig).get(boundary(end)));
    const towards = call.ends.map((end) => (end.side === "+" ? 1 : -1) * Math.min(12, step / 3));
    const top = base - 26 - (68 * Math.abs(xs.at(-1) - xs[0])) / STRUCTURE.width - 10 * (call.ends[0].side === "-");
    const curve = `M${xs[0]} ${base}C${xs[0] + towards[0]} ${top} ${xs.at(-1) + towards.at(-1)} ${top} ${xs.at(-1)} ${base}`;
    const kept = xs.map((x, i) => `M${x} ${base}h${-towards[i]}`).join(""), colour = KIND_COLOURS[call.kind];
    return svg("g", { class: "junction", click: () => open(call) }, svg("title", {}, call.name),
      call === selected && stroke(curve, HALO, 7), stroke(curve, colour, 1.6), stroke(kept, colour, 7));
  });
  return picture(STRUCTURE.width, base + 38, "The event's junctions on the reference", lines, links);
}

// From text such as "ABC -> BCc", in which lower case is inverted and a slash parts chromosomes.
function segmentDiagram(structure) {
  const palette = ["#56b4e9", "#e69f00", "#cc79a7", "#66c5ab", "#f0e442", "#b4bdc7"];
  const rows = structure.split("->").map((side) => [...side.replace(/[\s-]/g, "")]);
  const step = Math.min(44, (STRUCTURE.width - 64) / Math.max(...rows.map((row) => row.length)));
  const block = (letter, x, y) => {
    const upper = letter.toUpperCase(), [tail, tip] = letter === upper ? [x, x + step - 2] : [x + step - 2, x];
    const neck = tip + (tail - tip) / 5, fill = palette[(upper.charCodeAt(0) - 65) % palette.length];
    return [svg("path", { d: `M${tail} ${y}H${neck}L${tip} ${y + 9}L${neck} ${y + 18}H${tail}Z`, fill }),
      text((tail + neck) / 2, y + 13, "middle", upper, { class: "strong" })];
  };
  return picture(STRUCTURE.width, 50, structure, rows.map((row, r) => [
    text(0, 26 * r + 15, "start", r ? "variant" : "reference"),
    row.length ? row.flatMap((letter, i) => (/[a-z]/i.test(letter) ? block(letter, 64 + i * step, 26 * r + 2) : []))
      : text(64, 26 * r + 15, "start", "nothing is left"),
  ]));
}

function eventStructure(call, open) {
  const { calls: members, structures = [], segments = [], unseen } = call.event;
  const link = (each) =>
    html("button", { class: "link", "aria-current": each === call ? "true" : null, click: () => open(each) }, each.name);
  const segment = ([contig, start, end], i) =>
    html("span", {}, html("b", {}, String.fromCharCode(65 + i)), ` ${contig}:${number(start)}–${number(end)}`);
  return [
    members.length > 1 && [junctionDiagram(members, call, open), html("p", {}, "Junctions: ", members.map((each) => [link(each), " "]))],
    structures.length > 0 && [segmentDiagram(structures[0]), html("p", { class: "quiet segments" }, segments.map(segment))],
    structures.length > 1 && html("p", {}, `These fit as well: ${structures.slice(1).join(", ")}.`),
    unseen > 0 && html("p", {}, `This needs ${counted(unseen, "junction")} that was not called.`),
    members.length === 1 && !structures.length && html("p", {}, "This is its only junction."),
  ];
}
