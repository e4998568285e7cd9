// The report's map, list and evidence panel. Text from the data only ever goes in through textContent.
"use strict";

const { figure, grades, columns, labels, outlines, order } = JSON.parse(document.getElementById("data").textContent);
const LISTED = ["id", "grade", "score", "reason", "height", "latitude", "longitude"];
const PAGE = 50;
const MOST_PRINTED = 2000;
const byId = (id) => document.getElementById(id);
const list = { rows: order, page: 0, key: null, descending: false };
let plot, highlight, view;

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

function shown(name, row) {
  const value = columns[name][row];
  if (value === null || value === "") return "–";
  if (name === "latitude" || name === "longitude") return value.toFixed(6);
  if (name === "score") return value.toFixed(3);
  if (name !== "grade") return String(value);
  const swatch = element("span");
  swatch.className = grades[value].hatched ? "swatch hatched" : "swatch";
  swatch.style.backgroundColor = grades[value].colour;
  return element("span", swatch, grades[value].name);
}

// An outline is stored as polygons of rings of x, y, x, y...
function shapes(rows) {
  const axis = (parity) => rows.map((row) => outlines[row].map((rings) => rings.map((ring) => ring.filter((_, n) => n % 2 === parity))));
  return { xs: axis(0), ys: axis(1), row: rows };
}

function select(row, zoom) {
  const facts = Object.keys(labels).filter((name) => !["id", "grade", "reason"].includes(name) && columns[name][row] !== null);
  byId("evidence").replaceChildren(
    element("h2", `Building ${shown("id", row)}`),
    element("p", element("b", shown("grade", row))),
    element("p", columns.reason[row] || "Nothing points to damage."),
    element("dl", ...facts.flatMap((name) => [element("dt", labels[name]), element("dd", shown(name, row))])),
  );
  highlight.data = shapes(outlines[row].length ? [row] : []);
  if (zoom && outlines[row].length) {
    const [x, y] = outlines[row][0][0];
    const { width, height } = view.frame.bbox;
    plot.x_range.setv({ start: x - (60 * width) / height, end: x + (60 * width) / height });
    plot.y_range.setv({ start: y - 60, end: y + 60 });
    byId("map").scrollIntoView({ block: "nearest" });
  }
}

function drawRows(rows, first) {
  byId("list").tBodies[0].replaceChildren(...rows.map((row) => {
    const line = element("tr", ...LISTED.map((name) => element("td", shown(name, row))));
    line.tabIndex = 0;
    line.onclick = () => select(row, true);
    line.onkeydown = (event) => event.key === "Enter" && select(row, true);
    return line;
  }));
  byId("showing").textContent = `${rows.length ? first + 1 : 0} to ${first + rows.length} of ${list.rows.length.toLocaleString("en")}${list.key ? "" : ", worst first"}`;
}

function drawPage(page) {
  list.page = page;
  drawRows(list.rows.slice(page * PAGE, (page + 1) * PAGE), page * PAGE);
  byId("previous").disabled = page === 0;
  byId("next").disabled = (page + 1) * PAGE >= list.rows.length;
}

function refresh() {
  const grade = byId("grade").value, text = byId("search").value.trim().toLowerCase();
  list.rows = order.filter((row) => (grade === "" || columns.grade[row] === +grade) && String(columns.id[row]).toLowerCase().includes(text));
  if (list.key) {
    const values = columns[list.key], sign = list.descending ? -1 : 1;
    const collator = new Intl.Collator("en", { numeric: true });
    const compare = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));
    list.rows.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]));
  }
  drawPage(0);
}

function setUpList() {
  const head = byId("list").tHead.rows[0];
  for (const name of LISTED) {
    const cell = element("th", element("button", labels[name]));
    cell.onclick = () => {
      Object.assign(list, { descending: list.key === name && !list.descending, key: name });
      for (const other of head.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", list.descending ? "descending" : "ascending");
      refresh();
    };
    head.append(cell);
  }
  grades.forEach((grade, number) => byId("grade").append(new Option(grade.name, number)));
  byId("grade").onchange = byId("search").oninput = refresh;
  byId("previous").onclick = () => drawPage(list.page - 1);
  byId("next").onclick = () => drawPage(list.page + 1);
  refresh();
}

async function setUpMap() {
  [view] = await Bokeh.embed.embed_item(figure, "map");
  plot = view.model;
  const source = (name) => plot.document.get_model_by_name(name);
  highlight = source("highlight");
  grades.forEach((_, number) => {
    const own = source(`grade${number}`);
    own.data = shapes(order.filter((row) => columns.grade[row] === number && outlines[row].length));
    own.selected.properties.indices.change.connect(() => own.selected.indices.length && select(own.data.row[own.selected.indices[0]], false));
  });
  await view.ready;
  document.body.dataset.ready = "yes";
}

// A canvas does not reflow onto paper, so a picture of it is printed; so is the whole list that needs a visit.
addEventListener("beforeprint", () => {
  byId("snapshot")?.remove();
  byId("map").after(Object.assign(view.export().canvas, { id: "snapshot", style: "" }));
  const chosen = byId("grade").value || byId("search").value;
  drawRows(list.rows.filter((row) => chosen || !grades[columns.grade[row]].intact).slice(0, MOST_PRINTED), 0);
});
addEventListener("afterprint", () => drawPage(list.page));

setUpList();
setUpMap();
