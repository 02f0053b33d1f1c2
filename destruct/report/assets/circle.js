// The genome as a circle: contigs, depth, and the leading junctions.

const CIRCLE = { size: 540, contigs: 238, depth: 226, ring: 42, mostRings: 3, mostLinks: 3000, mostSmallContigs: 12 };
const LOG_RATIO_LIMIT = 2;

function polar(angle, radius) {
  return [CIRCLE.size / 2 + radius * Math.sin(angle), CIRCLE.size / 2 - radius * Math.cos(angle)].map((v) => +v.toFixed(1));
}

function arc(from, to, radius) {
  return `M${polar(from, radius)}A${radius} ${radius} 0 ${+(to - from > Math.PI)} 1 ${polar(to, radius)}`;
}

// The main contigs, and the small ones (a virus, say) that the first junctions lead to. Each has its angles.
function arrangeContigs(drawn) {
  const main = new Set(data.genomeWindows.map(([contig]) => contigs[contig]));
  const small = new Set(drawn.flatMap((call) => call.ends.map((end) => end.contig)).filter((each) => !main.has(each)));
  const shown = [...main, ...[...small].slice(0, CIRCLE.mostSmallContigs)];
  const total = shown.reduce((sum, contig) => sum + contig.length, 0);
  const weights = shown.map((contig) => Math.max(contig.length, total / 200));
  const opening = 0.16, gap = Math.min(0.04, 0.45 / shown.length);
  const perWeight = (2 * Math.PI - opening - gap * (shown.length - 1)) / weights.reduce((a, b) => a + b);
  const sectors = new Map();
  let from = opening / 2;
  shown.forEach((contig, i) => {
    const start = from, width = weights[i] * perWeight;
    sectors.set(contig, { from: start, to: start + width, at: (position) => start + (width * position) / contig.length });
    from += width + gap;
  });
  return sectors;
}

// A name that is wider than its contig goes further out, if there is room there.
function contigRing(sectors) {
  let outerTakenTo = 0;
  return [...sectors].map(([contig, { from, to }]) => {
    const name = shortened(sectors.size > 8 ? contig.name.replace(/^chr(?=.)/, "") : contig.name, 16);
    const middle = (from + to) / 2, half = (3.4 * name.length) / CIRCLE.contigs, outer = half > (to - from) / 2 + 0.01;
    const labelled = !outer || middle - half > outerTakenTo, lower = middle > Math.PI / 2 && middle < 1.5 * Math.PI;
    if (outer && labelled) outerTakenTo = middle + half;
    const [x, y] = polar(middle, CIRCLE.contigs + 9 + 9 * lower + 12 * outer);
    const turned = { class: "strong", transform: `rotate(${(middle * 180) / Math.PI + 180 * lower} ${x} ${y})` };
    return svg("g", {}, svg("title", {}, `${contig.name}, ${lengthText(contig.length)}`),
      stroke(arc(from, to, CIRCLE.contigs), GREY, 8), labelled && text(x, y, "middle", name, turned));
  });
}

// Against the normals if there are any, and then against the median. Windows with hardly any reads are left out.
function logRatios(sample) {
  const median = (values) => values.filter((value) => value > 0).sort((a, b) => a - b).find((_, i, all) => 2 * i + 1 >= all.length);
  const normals = data.genomeDepth.filter((_, i) => data.samples[i].role === "normal");
  const control = data.genomeWindows.map((_, w) => (hasNormal ? normals.reduce((sum, row) => sum + row[w], 0) : 1));
  const least = median(control) / 5;
  const ratios = data.genomeDepth[sample].map((depth, w) => (depth !== null && control[w] >= least ? depth / control[w] : null));
  const usual = median(ratios);
  return ratios.map((ratio) => (ratio === null || !usual ? null : Math.log2(ratio / usual)));
}

function depthRing(sectors, sample, outer, width) {
  const radius = (ratio) => outer - width / 2 + (width / 2) * Math.max(-1, Math.min(1, ratio / LOG_RATIO_LIMIT));
  const around = (r) => [...sectors.values()].map(({ from, to }) => arc(from, to, r)).join("");
  const dots = logRatios(sample).map((ratio, w) => {
    const [contig, start, end] = data.genomeWindows[w];
    return ratio === null ? "" : `M${polar(sectors.get(contigs[contig]).at((start + end) / 2), radius(ratio))}h0`;
  });
  const ticks = width > 30 ? [-LOG_RATIO_LIMIT, 0, LOG_RATIO_LIMIT] : [0];
  return [
    stroke(around(radius(0)), "#f3f5f7", width), stroke(around(radius(0)), PALE),
    stroke(dots.join(""), GREY, dots.filter(Boolean).length < 100 ? 5 : 2, { "stroke-linecap": "round" }),
    ticks.map((tick) => text(CIRCLE.size / 2, CIRCLE.size / 2 - radius(0.8 * tick) + 4, "middle", tick > 0 ? `+${tick}` : `${tick}`.replace("-", "−"))),
  ];
}

// A curve that dips further the wider it is; an event too small to see is a tick.
function junctionPath(angles, radius) {
  const [from, to] = [angles[0], angles.at(-1)];
  const apart = Math.PI - Math.abs(Math.PI - Math.abs(to - from));
  if (apart < 0.015) return `M${polar(from, radius)}L${polar(from, radius - 12)}`;
  const control = (radius - 16) * (1 - apart / Math.PI) ** 1.6 * 0.92 + 0.08 * radius * (apart < 2);
  return `M${polar(from, radius)}C${polar(from, control - 8)} ${polar(to, control - 8)} ${polar(to, radius)}`;
}

// Returns a function that marks the selected call.
function drawCircle(open) {
  const sectors = arrangeContigs(leading);
  const cases = data.samples.flatMap((sample, i) => (sample.role === "normal" ? [] : [i])).slice(0, CIRCLE.mostRings);
  const width = cases.length > 1 ? 28 : CIRCLE.ring, radius = CIRCLE.depth - cases.length * (width + 3) - 2;
  const fits = (call) => call.ends.every((end) => sectors.has(end.contig));
  const path = (call) => junctionPath(call.ends.map((end) => sectors.get(end.contig).at(end.position)), radius);
  const drawn = leading.filter(fits).slice(0, CIRCLE.mostLinks);
  const pen = { class: "junction", "stroke-opacity": drawn.length > 100 ? 0.7 : 1 };
  const links = drawn.map((call) => {
    const link = stroke(path(call), KIND_COLOURS[call.kind], drawn.length > 100 ? 1 : 1.6, { ...pen, click: () => open(call) });
    link.append(svg("title", {}, `${call.name}: ${typeText(call.kind)}, ${call.ends.map(endText).join(" to ")}`));
    return link;
  });
  const halo = stroke("", HALO, 8, { "stroke-linecap": "round" });
  const what = `${hasNormal ? "somatic " : ""}PASS junctions`;
  const names = cases.length > 1 ? ` From the outside: ${cases.map((i) => data.samples[i].name).join(", ")}.` : "";
  byId("circle").append(
    picture(CIRCLE.size, CIRCLE.size, `The genome as a circle, with depth and ${what}`, contigRing(sectors),
      cases.map((sample, i) => depthRing(sectors, sample, CIRCLE.depth - i * (width + 3), width)), halo, svg("g", {}, links)),
    keys(Object.entries(KIND_COLOURS).filter(([kind]) => drawn.some((call) => call.kind === kind)).map(([kind, colour]) => [typeText(kind), colour])),
    html("figcaption", { class: "quiet" },
      `Lines: ${drawn.length < leading.length ? `${number(drawn.length)} of ${number(leading.length)} ` : ""}${what}. `,
      `Dots: log₂ of ${hasNormal ? "tumour over normal " : ""}depth, centred on its median.${names}`));
  return (call) => halo.setAttribute("d", call && fits(call) ? path(call) : "");
}
