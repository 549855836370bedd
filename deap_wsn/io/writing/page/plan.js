// Fills the page that document.py wrote. Users' text is only ever set as text.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const models = (name) => Bokeh.documents.flatMap((one) => [...one.all_models]).filter((one) => one.name === name);
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
let before = null;

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// The plan that is picked: on the map, in the charts, in the table and as files.
async function show() {
  const index = byId("plan").selectedIndex;
  const plan = await unpack(data.plans[index]);
  if (index !== byId("plan").selectedIndex) return; // Another was picked meanwhile.
  const layers = byId("before").checked ? { ...before.layers, moves: plan.layers.moves } : plan.layers;
  for (const [name, columns] of Object.entries(layers)) {
    for (const source of models(`${name} data`)) source.data = columns;
  }
  for (const { document: chart, data: plans } of models("plans")) {
    chart.get_model_by_name("shown").data = { x: [plans.x[index]], y: [plans.y[index]] };
  }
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

function pick(index) {
  byId("plan").selectedIndex = index;
  byId("after").checked = true;
  return show();
}

// For a click in a chart. The nearest plan is easier to hit than a mark.
function showNearest({ origin: chart, x, y }) {
  const plans = chart.document.get_model_by_name("plans").data;
  const across = chart.inner_width / (chart.x_range.end - chart.x_range.start);
  const up = chart.inner_height / (chart.y_range.end - chart.y_range.start);
  const pixels = Array.from(plans.x, (_, i) => Math.hypot((plans.x[i] - x) * across, (plans.y[i] - y) * up));
  pick(pixels.indexOf(Math.min(...pixels)));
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
