// Fills the page that document.py wrote. A user's text is always inserted as text, never as HTML.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const models = (name) => Bokeh.documents.flatMap((one) => [...one.all_models]).filter((one) => one.name === name);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const pixelsPerUnit = ({ inner_width, inner_height, x_range: x, y_range: y }) =>
  [inner_width / (x.end - x.start), inner_height / (y.end - y.start)];
const TAP_RADIUS = 25; // A tap selects a point within this many pixels.
const CROWDED = 10, ROOMY = 70; // The pixels between neighbouring markers at which they are smallest and largest.
let before = null, isLaidOut = false;

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Show the selected plan on the map, in the charts, in the table and as downloads.
async function show() {
  const index = byId("plan").selectedIndex;
  const plan = await unpack(data.plans[index]);
  if (index !== byId("plan").selectedIndex) return; // Another plan was selected meanwhile.
  const layers = byId("before").checked ? withMovesOf(plan.layers) : plan.layers;
  for (const [name, columns] of Object.entries(layers)) {
    for (const source of models(`${name} data`)) source.data = columns;
  }
  for (const { document: chart, data: plans } of models("plans")) {
    chart.get_model_by_name("shown").data = { x: [plans.x[index]], y: [plans.y[index]] };
  }
  byId("told").textContent = "";
  byId("figures").replaceChildren();
  for (const [label, value] of Object.entries(plan.figures)) {
    const cells = before ? [before.figures[label], value] : [value];
    byId("figures").insertRow().append(
      element("th", { textContent: label }), ...cells.map((textContent) => element("td", { textContent })));
  }
  for (const link of byId("files").children) URL.revokeObjectURL(link.href);
  byId("files").replaceChildren(...Object.entries(plan.files).map(([download, text]) => {
    const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
    return element("a", { download, href, textContent: `Download ${download}` });
  }));
  document.body.dataset.shown = `${index} ${byId("before").checked ? "before" : "after"}`;
}

// Return the layers of the state before the plan, with the plan's moves added.
function withMovesOf({ moves, nodes: { move } }) {
  return { ...before.layers, moves, nodes: { ...before.layers.nodes, ...(move && { move }) } };
}

function pick(index) {
  byId("plan").selectedIndex = index;
  byId("after").checked = true;
  return show();
}

// Return the index of the point nearest to a click, and its distance in pixels.
function nearest({ origin: plot, x, y }, points) {
  const [across, up] = pixelsPerUnit(plot);
  const distances = Array.from(points.x, (_, i) => Math.hypot((points.x[i] - x) * across, (points.y[i] - y) * up));
  const distance = distances.reduce((one, other) => Math.min(one, other), Infinity);
  return { index: distances.indexOf(distance), distance };
}

function showNearest(click) {
  pick(nearest(click, click.origin.document.get_model_by_name("plans").data).index);
}

// A finger cannot hover, so a tap writes the tooltip's text under the map.
function tellNearest(click) {
  const found = models("hover").map(({ renderers: [{ data_source: { data: points } }], tooltips }) => {
    const { index, distance } = nearest(click, points);
    return { distance, rows: tooltips.map(([label, column]) => `${label}: ${points[column.slice(1)][index]}`) };
  });
  const { distance, rows } = found.sort((one, other) => one.distance - other.distance)[0];
  byId("told").textContent = distance < TAP_RADIUS ? rows.join(" · ") : "";
}

// Markers start small and grow with the zoom, so that thousands of them do not hide the gaps.
function fitMarks() {
  if (!isLaidOut) return;
  const [map] = models("map");
  for (const { glyph } of map.renderers.filter(({ glyph }) => glyph.tags.length)) {
    const [property, far, near, spacing] = glyph.tags;
    const room = (pixelsPerUnit(map)[1] * spacing - CROWDED) / (ROOMY - CROWDED);
    glyph[property] = far + (near - far) * Math.round(10 * Math.min(Math.max(room || 0, 0), 1)) / 10;
  }
}

// Keep both axes at the same scale when the map is resized. After a pan or zoom, Bokeh would stretch it.
function keepScale() {
  const [map] = models("map");
  const middle = (map.y_range.start + map.y_range.end) / 2, half = map.inner_height / pixelsPerUnit(map)[0] / 2;
  if (half > 0) map.y_range.setv({ start: middle - half, end: middle + half });
  isLaidOut = true;
  fitMarks();
}

async function start() {
  before = data.before && await unpack(data.before);
  byId("moment").hidden = byId("then").hidden = !before;
  byId("front").hidden = !data.charts.length;
  byId("plan").append(...data.titles.map((title) => new Option(title)));
  await Bokeh.embed.embed_item(data.map, byId("map"));
  for (const chart of data.charts) await Bokeh.embed.embed_item(chart, byId("front").appendChild(element("div")));
  byId("plan").onchange = ({ target }) => pick(target.selectedIndex);
  byId("moment").onchange = show;
  byId("legend").onchange = ({ target }) => models(target.value).forEach((layer) => (layer.visible = target.checked));
  await pick(data.first);
}

start();
