// The filters, the totals, and the tables of buildings, areas and streets.

const PAGE = 50; // Rows.
const STATES = {
  "Checked or not": () => true,
  "Not checked": (row) => labels.checkedGrade(row) < 0,
  Checked: (row) => labels.checkedGrade(row) >= 0,
  Skipped: (row) => labels.of(row).label === data.skipped,
  Regraded: (row) => labels.grade(row) !== columns.model_said[row],
  ...(columns.change.some(Boolean) && { "New or worse": (row) => ["new", "worse"].includes(columns.change[row]) }),
};
const filters = { hiddenGrades: new Set(), text: "", area: "", state: () => true };
const list = { rows: [], page: 0, sortedBy: null, descending: false };

/** Each column of the list: its heading, its class, what it sorts by, and what it shows if that is not it. */
const LISTED = [
  { heading: "Rank", kind: ".number", value: (row) => columns.rank[row] },
  { heading: "Id", kind: "", value: (row) => columns.id[row] },
  { heading: "Grade", kind: "", value: (row) => labels.grade(row), show: gradeCell },
  ...(data.order.some(nameAndAddress) ? [{ heading: "Name and address", kind: ".words", value: (row) => nameAndAddress(row) || null }] : []),
  { heading: "Chance", kind: ".number", value: (row) => columns.chance[row], show: (row) => chanceWords(columns.chance[row]) },
  { heading: "Floor, m²", kind: ".number", value: (row) => columns.floor_m2[row] },
  { heading: "People", kind: ".number", value: (row) => columns.people[row], show: people },
  { heading: "Reason", kind: ".words", value: (row) => columns.reason[row] },
  { heading: "Area", kind: "", value: areaName },
  { heading: "Position", kind: "", value: (row) => columns.latitude[row], show: positionLink },
];

function gradeCell(row) {
  const tags = [labels.checkedGrade(row) >= 0 && "checked", columns.change[row] !== "unchanged" && columns.change[row]];
  return element("span", gradeBadge(labels.grade(row)), ...tags.filter(Boolean).map((tag) => element("span.tag", tag)));
}

function passesPlaceFilters(row) {
  if (filters.area !== "" && columns.area[row] !== Number(filters.area)) return false;
  return !filters.text || `${columns.id[row]} ${nameAndAddress(row)}`.toLowerCase().includes(filters.text);
}

function passesFilters(row) {
  return !filters.hiddenGrades.has(labels.grade(row)) && filters.state(row) && passesPlaceFilters(row);
}

/** A table row that does `act` on a click or on Enter. */
function activeRow(cells, act) {
  const line = element("tr", ...cells);
  line.tabIndex = 0;
  line.onclick = (event) => event.target.closest("a") || act();
  line.onkeydown = (event) => event.key === "Enter" && event.target === line && act();
  return line;
}

function zoomTo(box, margin) {
  map.show(box, margin);
  byId("frame").scrollIntoView({ block: "nearest" });
}

function drawBuildingRows(rows, first) {
  const lines = rows.map((row) => {
    const cells = LISTED.map(({ heading, kind, value, show }) => {
      const cell = element(`td${kind}`, show ? show(row) : value(row)?.toLocaleString("en") ?? "");
      cell.dataset.heading = heading;
      return cell;
    });
    return activeRow(cells, () => {
      desk.open(row);
      zoomTo(map.boxes[row], 25);
    });
  });
  byId("list").tBodies[0].replaceChildren(...lines);
  byId("showing").textContent = `${rows.length ? count(first + 1) : 0} to ${count(first + rows.length)} of ${count(list.rows.length)}`;
}

function drawPage(page) {
  list.page = Math.max(Math.min(page, Math.ceil(list.rows.length / PAGE) - 1), 0);
  drawBuildingRows(list.rows.slice(list.page * PAGE, (list.page + 1) * PAGE), list.page * PAGE);
  byId("previous").disabled = list.page === 0;
  byId("next").disabled = (list.page + 1) * PAGE >= list.rows.length;
}

/** Blanks come last either way. */
function sortedRows(rows) {
  if (!list.sortedBy) return rows;
  const values = columns.id.map((_, row) => list.sortedBy.value(row)), sign = list.descending ? -1 : 1;
  const collator = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));
  return [...rows].sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]));
}

/** The totals and the table of areas, with the labels made on this page counted in. */
function drawTotals() {
  const byArea = data.map.areas.map(() => grades.map(() => 0)), totals = grades.map(() => 0);
  for (const row of data.order) {
    byArea[columns.area[row]][labels.grade(row)]++;
    if (passesPlaceFilters(row)) totals[labels.grade(row)]++;
  }
  totals.forEach((total, grade) => (byId("totals").children[grade].firstChild.textContent = count(total)));
  const numbers = [...byArea.keys()].filter((number) => byArea[number].some(Boolean));
  numbers.sort((a, b) => data.map.areas[b].priority - data.map.areas[a].priority);
  const lines = numbers.map((number) => {
    const { name, paths, hotspot } = data.map.areas[number], counts = byArea[number];
    const flagged = counts[0] + counts[1] + counts[2], judged = flagged + counts[INTACT];
    const figures = [...counts.map(count), judged ? percent(flagged / judged) : "", hotspot ? count(hotspot) : ""];
    return activeRow([element("td", name), ...figures.map((figure) => element("td.number", figure))], () => zoomTo(boxOf(paths), 10));
  });
  byId("areas").tBodies[0].replaceChildren(...lines);
}

function showSaved() {
  const total = labels.rows().length, unsaved = labels.unsaved();
  const state = unsaved ? `${count(unsaved)} not saved to a file${labels.storageWorks ? "" : ", and this browser cannot keep them"}` : "all saved";
  byId("saved").textContent = total ? `${count(total)} labelled; ${state}` : "Automatic, and not checked";
  byId("save").disabled = !total;
}

/** Bring everything in line with the labels and the filters. */
function refresh(page = list.page) {
  map.rows = data.order.filter(passesFilters);
  list.rows = sortedRows(map.rows);
  map.redraw();
  drawPage(page);
  drawTotals();
  showSaved();
  if (desk.row !== null) desk.describe();
}

function addHeadings(table, cells) {
  byId(table).append(element("thead", element("tr", ...cells)), element("tbody"));
}

function setUpFilters() {
  grades.forEach((_, grade) => {
    const button = element("button", element("b"), gradeBadge(grade));
    button.title = "Hide or show this grade";
    button.setAttribute("aria-pressed", true);
    button.onclick = () => {
      if (!filters.hiddenGrades.delete(grade)) filters.hiddenGrades.add(grade);
      button.setAttribute("aria-pressed", !filters.hiddenGrades.has(grade));
      refresh(0);
    };
    byId("totals").append(button);
  });
  for (const number of [...new Set(columns.area)].sort((a, b) => a - b)) byId("area").append(new Option(data.map.areas[number].name, number));
  byId("state").append(...Object.keys(STATES).map((name) => new Option(name)));
  byId("filters").oninput = (event) => {
    Object.assign(filters, { text: byId("search").value.trim().toLowerCase(), area: byId("area").value, state: STATES[byId("state").value] });
    refresh(0);
    if (event.target.id === "area" && filters.area !== "") map.show(boxOf(data.map.areas[filters.area].paths), 10);
    if (event.target.id === "search" || !map.rows.length) return;
    event.target.blur(); // Or the next key would pick another option.
    if (!passesFilters(desk.row)) desk.open(desk.waiting()[0] ?? map.rows[0]);
  };
  byId("search").onkeydown = (event) => {
    const row = map.rows.find((one) => columns.id[one].toLowerCase() === filters.text) ?? map.rows[0];
    if (event.key !== "Enter" || row === undefined) return;
    desk.open(row);
    zoomTo(map.boxes[row], 25);
  };
}

function setUpTables() {
  addHeadings("list", LISTED.map((column) => {
    const cell = element(`th${column.kind}`, element("button", column.heading));
    cell.onclick = () => {
      Object.assign(list, { descending: list.sortedBy === column && !list.descending, sortedBy: column });
      for (const other of cell.parentNode.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", list.descending ? "descending" : "ascending");
      refresh(0);
    };
    return cell;
  }));
  byId("previous").onclick = () => drawPage(list.page - 1);
  byId("next").onclick = () => drawPage(list.page + 1);

  const figures = [...grades.map(({ name }) => name), "Share flagged", "In hotspots"];
  addHeadings("areas", [element("th", "Area, most urgent first"), ...figures.map((name) => element("th.number", name))]);

  byId("streets-panel").hidden = data.map.roads === null;
  addHeadings("streets", [element("th", "Street"), element("th", "Worst building"), element("th.number", "Buildings"), element("th.number", "Length, m")]);
  for (const stretch of data.map.blocked.sort((a, b) => b.length_m - a.length_m)) {
    const cells = [
      element("td", stretch.street),
      element("td", `${stretch.worst_id}, ${stretch.grade}`),
      element("td.number", count(stretch.buildings)),
      element("td.number", count(Math.ceil(stretch.length_m))),
    ];
    byId("streets").tBodies[0].append(activeRow(cells, () => zoomTo(boxOf(stretch.paths), 25)));
  }
}
