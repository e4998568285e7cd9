// The review desk: one building at a time, with its pictures. One key labels it and moves on.

const desk = {
  row: null,
  history: [], // The buildings seen before this one.
  passed: new Set(), // Those moved past with no label. They come round again at the end.
  reasons: new Map(data.queue.map(([row, reason]) => [row, data.reasons[reason]])),
  bearing: 0,

  /** The queue, as far as it passes the filters. */
  queue() { return [...this.reasons.keys()].filter(passesPlaceFilters); },
  waiting() { return this.queue().filter((row) => !labels.of(row).label && passesFilters(row)); },

  open(row, remember = true) {
    if (remember && this.row !== null && this.row !== row) this.history.push(this.row);
    this.row = row;
    this.bearing = data.views[row]?.bearing;
    this.describe();
    this.drawn = this.draw();
    map.select(row);
  },

  onward() {
    this.passed.add(this.row);
    const waiting = this.waiting().filter((row) => row !== this.row);
    if (waiting.every((row) => this.passed.has(row))) this.passed.clear();
    this.open(waiting.find((row) => !this.passed.has(row)) ?? this.row);
  },

  back() {
    this.passed.delete(this.history.at(-1));
    if (this.history.length) this.open(this.history.pop(), false);
  },

  /** Give the open building a label, and move on. */
  decide(label) {
    if (label !== data.skipped || labels.checkedGrade(this.row) < 0) labels.set(this.row, { label });
    refresh();
    this.onward();
  },

  confirm() {
    if (labels.grade(this.row) !== NOT_ANALYSED) this.decide(grades[labels.grade(this.row)].name);
  },

  unlabel() {
    labels.set(this.row, { label: labels.inResult(this.row).label });
    refresh();
  },

  turn(degrees) {
    this.bearing += degrees;
    for (const canvas of byId("pictures").querySelectorAll(".oblique")) canvas.redraw(this.bearing);
  },

  async draw() {
    const { row } = this, surfaces = await unpackView(row);
    if (row !== this.row) return; // The analyst has moved on meanwhile.
    const missing = element("p.hint", "No picture: it has no points, or is plainly intact. gpu-roof inspect draws any building.");
    byId("pictures").replaceChildren(...(surfaces ? pictures(surfaces, byId("marks").checked, this.bearing) : [missing]));
  },

  describe() {
    const { row } = this, queue = this.queue(), done = queue.filter((one) => labels.of(one).label).length;
    const reason = this.reasons.has(row) ? `Queued: ${this.reasons.get(row)}` : "Not in the queue";
    byId("progress").textContent = `${count(done)} of ${count(queue.length)} reviewed · ${done < queue.length ? reason : "The queue is done"}`;
    byId("verdict").replaceChildren(...verdictLines(row));
    byId("facts").replaceChildren(...factLines(row));
    byId("note").value = labels.of(row).note;
    const measures = Object.values(data.measures).filter(({ values }) => values[row] !== null);
    byId("measures").replaceChildren(...measures.flatMap(({ label, values }) => [element("dt", label), element("dd", String(values[row]))]));
    for (const button of byId("choices").children) button.setAttribute("aria-pressed", button.value === labels.of(row).label);
    byId("confirm").disabled = labels.grade(row) === NOT_ANALYSED;
    byId("unlabel").hidden = labels.of(row).label === labels.inResult(row).label;
    byId("back").disabled = !this.history.length;
  },
};

/** Who a building is, its grade, and why. */
function verdictLines(row) {
  const checked = labels.checkedGrade(row) >= 0, said = columns.model_said[row];
  const tags = [
    columns.rank[row] && `Rank ${columns.rank[row]}`,
    checked && (said === labels.grade(row) ? "Confirmed" : `Regraded from ${grades[said].name}`),
    labels.of(row).label === data.skipped && "Skipped",
    columns.change[row] !== "unchanged" && columns.change[row],
  ];
  const chance = checked || columns.chance[row] === null ? "" : ` · ${chanceWords(columns.chance[row])} chance of damage`;
  const reason = columns.reason[row] || "nothing points to damage";
  return [
    element("h2", [`Building ${columns.id[row]}`, nameAndAddress(row)].filter(Boolean).join(" · ")),
    element("p", element("b", gradeBadge(labels.grade(row))), chance, ...tags.filter(Boolean).flatMap((tag) => [" ", element("span.tag", tag)])),
    element("p.hint", reason[0].toUpperCase() + reason.slice(1)),
  ];
}

function factLines(row) {
  return [element("p", sizeWords(row)), element("p", `${areaName(row)} · `, positionLink(row))];
}

function setUpDesk() {
  const keys = {
    arrowleft: () => desk.back(),
    arrowright: () => desk.onward(),
    0: () => desk.unlabel(),
    m: () => byId("marks").click(),
    r: () => desk.turn(45),
    n: () => byId("note").focus(),
  };
  const addChoice = (key, words, label, act = () => desk.decide(label)) => {
    const button = Object.assign(element("button", words, " ", element("kbd", key)), { value: label, onclick: act });
    keys[key.toLowerCase()] = act;
    byId("choices").append(button);
    return button;
  };
  Object.assign(addChoice("Enter", "Confirm", "confirm", () => desk.confirm()), { id: "confirm", className: "primary" });
  for (let grade = 0; grade < NOT_ANALYSED; grade++) addChoice(String(grade + 1), gradeBadge(grade), grades[grade].name);
  addChoice("S", "Skip", data.skipped);
  keys.c = keys.enter;

  addEventListener("keydown", (event) => {
    const act = keys[event.key.toLowerCase()], { target } = event;
    if (target.id === "note" && ["Enter", "Escape"].includes(event.key)) return target.blur();
    const typing = target.matches("input:not([type=checkbox]), select");
    const pressing = event.key === "Enter" && target.matches("button, a, summary, tr");
    if (!act || typing || pressing || event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  });
  // A clicked button would keep the focus, and Enter would then press it again rather than confirm.
  addEventListener("click", (event) => event.detail && event.target.closest("button, summary, tr")?.blur());

  byId("back").onclick = keys.arrowleft;
  byId("onward").onclick = keys.arrowright;
  byId("turn").onclick = keys.r;
  byId("unlabel").onclick = keys[0];
  byId("marks").onchange = () => (desk.drawn = desk.draw());
  byId("note").oninput = () => {
    labels.set(desk.row, { note: byId("note").value.trim() });
    showSaved();
  };
  byId("pictures").onpointermove = (event) => event.buttons && event.target.redraw && desk.turn(-event.movementX / 2);
}
