// The selected call. Its figure comes as shapes, which report/figure.py laid out.

const MOST_GENES_LISTED = 40;

function callFigure(call) {
  const stored = byId(`figure-${call.name}`);
  if (!stored) {
    return [html("h2", {}, `${call.name}: ${typeText(call.kind)}`), html("p", {}, statusTags(call)),
      html("p", {}, "To keep this file small, it has no figure for this call. To draw one, run ", html("code", {}, `destruct plot DIR ${call.name}`), ".")];
  }
  const [width, height, shapes] = JSON.parse(stored.textContent);
  const drawing = picture(width, height, `Depth, reads and sequence of ${call.name}`, shapes.map(([style, ...rest]) => {
    const attributes = { class: style, ...data.styles[style] };
    if (rest.length === 1) return svg("path", { ...attributes, d: rest[0] });
    const [x, y, words] = rest;
    return svg("text", { ...attributes, x, y, textLength: style.endsWith("-bases") ? data.letterStep * words.length : null }, words);
  }));
  const save = () => {
    const source = encodeURIComponent(new XMLSerializer().serializeToString(drawing));
    html("a", { download: `${call.name}.svg`, href: `data:image/svg+xml,${source}` }).click();
  };
  return [drawing, html("button", { class: "button quiet", click: save }, "Save as SVG")];
}

function countTable(call) {
  const has = (name) => call.counts.some((counts) => counts[name] !== null);
  return table([
    ["Sample", (_, i) => data.samples[i].name],
    ["Split", (counts) => number(counts.split), true],
    ["Spanning", (counts) => number(counts.spanning), true],
    ["Ref.", (counts) => number(counts.reference), true],
    ["VAF", (counts) => fixed(counts.fraction, 2), true],
    has("genotype") && ["GT", (counts) => counts.genotype || "–", true],
    has("depthRatio") && ["Depth ratio", (counts) => fixed(counts.depthRatio, 2), true],
  ].filter(Boolean), call.counts);
}

function geneLines(call) {
  const fusions = data.fusions.filter((fusion) => fusion.call === call.name).map(({ partners: [five, three], frame }) =>
    html("p", {}, html("b", {}, `Fusion ${five[0]}::${three[0]}`), `, exon ${five[1]} to exon ${three[1]}, ${typeText(frame)}`));
  const lists = ["disrupted", "deleted", "duplicated"].filter((name) => call.event?.[name]).map((name) => {
    const genes = call.event[name], more = genes.length - MOST_GENES_LISTED;
    return html("p", {}, `Genes ${name}: `, html("i", {}, genes.slice(0, MOST_GENES_LISTED).join(", ")), more > 0 && ` and ${number(more)} more`);
  });
  return [...fusions, ...lists];
}

function showDetail(call, open) {
  const detail = byId("detail"), hadFocus = detail.contains(document.activeElement);
  if (!call) return detail.replaceChildren(html("p", { class: "quiet" }, calls.length ? "No call is selected." : "The run made no calls."));
  const part = (heading, ...children) => html("div", {}, html("h3", {}, heading), ...children);
  const end = (each, i) => html("p", {}, `${i + 1}. ${endText(each)}, keeping the ${each.side === "+" ? "left (+)" : "right (−)"}`,
    each.gene && ["; ", html("i", {}, each.gene), `, ${each.location}`]);
  const genes = geneLines(call);
  detail.replaceChildren(html("figure", {}, callFigure(call)), html("aside", {},
    part(call.passed ? "Why it passed" : "Why it failed", call.told.map((index) => html("p", {}, data.sentences[index]))),
    part("Fragments", countTable(call), html("p", { class: "quiet" }, `QUAL ${call.quality}`, call.somaticScore !== null && `, somatic score ${call.somaticScore}`)),
    part("Break-ends", call.ends.map(end)),
    call.event && part(`${call.event.name}: ${typeText(call.event.type)}`, eventStructure(call, open)),
    genes.length > 0 && part("Genes", genes),
    call.sequence && part("Sequence, with the junction in brackets", html("code", { class: "sequence" }, call.sequence))));
  if (hadFocus) (detail.querySelector("[aria-current]") || detail).focus({ preventScroll: true });
}
