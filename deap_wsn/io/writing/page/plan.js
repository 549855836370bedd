// Fills the page that document.py wrote. Users' text is only ever set as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const models = (name) => Bokeh.documents.flatMap((one) => [...one.all_models]).filter((one) => one.name === name);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const pixelsPerUnit = ({ inner_width, inner_height, x_range: x, y_range: y }) =>
  [inner_width / (x.end - x.start), inner_height / (y.end - y.start)];
const FINGER = 25, CROWDED = 10, ROOMY = 70; // Pixels: a tap's reach, and between neighbouring marks.
let before = null, isLaidOut = false;

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// The plan that is picked: on the map, in the charts, in the table and as files.
async function show() {
  const index = byId("plan").selectedIndex;
  const plan = await unpack(data.plans[index]);
  if (index !== byId("plan").selectedIndex) return; // Another was picked meanwhile.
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

// The layers of before, which tell where the plan sends each node.
function withMovesOf({ moves, nodes: { move } }) {
  return { ...before.layers, moves, nodes: { ...before.layers.nodes, ...(move && { move }) } };
}

function pick(index) {
  byId("plan").selectedIndex = index;
  byId("after").checked = true;
  return show();
}

// Of the points in some columns, the nearest to a click: its index, and how many pixels it is off.
function nearest({ origin: plot, x, y }, points) {
  const [across, up] = pixelsPerUnit(plot);
  const offs = Array.from(points.x, (_, i) => Math.hypot((points.x[i] - x) * across, (points.y[i] - y) * up));
  const off = offs.reduce((one, other) => Math.min(one, other), Infinity);
  return { index: offs.indexOf(off), off };
}

function showNearest(click) {
  pick(nearest(click, click.origin.document.get_model_by_name("plans").data).index);
}

// A finger cannot hover, so a tap puts the same figures under the map.
function tellNearest(click) {
  const found = models("hover").map(({ renderers: [{ data_source: { data: points } }], tooltips }) => {
    const { index, off } = nearest(click, points);
    return { off, rows: tooltips.map(([label, column]) => `${label}: ${points[column.slice(1)][index]}`) };
  });
  const { off, rows } = found.sort((one, other) => one.off - other.off)[0];
  byId("told").textContent = off < FINGER ? rows.join(" · ") : "";
}

// Marks grow as the map is zoomed in, so that thousands of them hide no gap.
function fitMarks() {
  if (!isLaidOut) return;
  const [map] = models("map");
  for (const { glyph } of map.renderers.filter(({ glyph }) => glyph.tags.length)) {
    const [property, far, near, spacing] = glyph.tags;
    const room = (pixelsPerUnit(map)[1] * spacing - CROWDED) / (ROOMY - CROWDED);
    glyph[property] = far + (near - far) * Math.round(10 * Math.min(Math.max(room || 0, 0), 1)) / 10;
  }
}

// For each new size of the map. Once it has been moved, Bokeh would stretch it to a window of another shape.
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
