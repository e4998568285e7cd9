// The page's data, and the small helpers that every script uses. A building is a row number.
// Text from the data enters the page only as text nodes, never as HTML.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { columns, grades } = data;
const INTACT = 3, NOT_ANALYSED = 4; // Places in `grades`, which is worst first.

/** A new element. `spec` is a tag with any classes, as in "p.hint". */
function element(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children.filter((child) => child !== null && child !== ""));
  return node;
}

const count = (number) => number.toLocaleString("en");
const percent = (share) => (share === null ? "" : `${Math.round(100 * share)}%`);
const chanceWords = (chance) => (chance > 0.99 ? ">99%" : chance !== null && chance < 0.01 ? "<1%" : percent(chance));
const people = (row) => (columns.people[row] < 1 ? "<1" : count(Math.round(columns.people[row])));
const nameAndAddress = (row) => [columns.name[row], columns.address[row]].filter(Boolean).join(", ");
const areaName = (row) => data.map.areas[columns.area[row]].name;

function gradeBadge(grade) {
  const swatch = element(grade === NOT_ANALYSED ? "span.swatch.hatched" : "span.swatch");
  swatch.style.backgroundColor = grades[grade].colour;
  return element("span", swatch, grades[grade].name);
}

/** A building's latitude and longitude, as a link that opens a phone's map. */
function positionLink(row) {
  if (columns.latitude[row] === null) return "";
  const position = [columns.latitude[row].toFixed(6), columns.longitude[row].toFixed(6)];
  const link = element("a", position.join(", "));
  link.href = `geo:${position.join(",")}`;
  return link;
}

/** What is estimated of a building, in a line. */
function sizeWords(row) {
  const storeys = Math.round(columns.storeys[row]);
  const parts = [
    columns.use[row],
    `${count(columns.area_m2[row])} m²`,
    `about ${storeys} ${storeys === 1 ? "storey" : "storeys"}`,
    `${count(columns.floor_m2[row])} m² of floor`,
    `${people(row)}\u00a0${Math.round(columns.people[row]) > 1 ? "people" : "person"}`,
  ];
  return parts.filter(Boolean).join(" · ");
}
