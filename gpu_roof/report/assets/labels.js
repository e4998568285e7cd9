// The analyst's labels: kept in the browser as they are made, and saved as a file for --labels.

const labels = {
  made: new Map(), // Row to { label, note, saved }: the work that the result does not hold yet.
  storageWorks: true,

  /** The same building of the same survey has the same key in every report, so a rerun loses no work. */
  key(row) {
    const survey = ["n_points", "height"].map((name) => data.measures[name]?.values[row]);
    return `gpu-roof:${JSON.stringify([columns.latitude[row], columns.longitude[row], ...survey, columns.id[row]])}`;
  },

  inResult: (row) => ({ label: columns.label[row], note: columns.note[row] ?? "" }),
  of(row) { return this.made.get(row) ?? this.inResult(row); },

  /** The grade that a person gave, or -1. */
  checkedGrade(row) {
    const label = this.made.get(row)?.label ?? columns.label[row];
    return label ? grades.findIndex((grade) => grade.name === label) : -1;
  },

  /** The grade in force: a person's, or else the result's. */
  grade(row) {
    const checked = this.checkedGrade(row);
    return checked < 0 ? columns.grade[row] : checked;
  },

  set(row, change) {
    const entry = { ...this.of(row), ...change, saved: false };
    const result = this.inResult(row);
    if (entry.label === result.label && entry.note === result.note) this.made.delete(row);
    else this.made.set(row, entry);
    this.store(row);
  },

  store(row) {
    try {
      const entry = this.made.get(row);
      if (entry) localStorage.setItem(this.key(row), JSON.stringify({ ...entry, over: this.inResult(row) }));
      else localStorage.removeItem(this.key(row));
    } catch {
      this.storageWorks = false;
    }
  },

  restore() {
    this.made.clear();
    try {
      const stored = new Set(Object.keys(localStorage));
      for (const row of stored.size ? data.order : []) {
        if (!stored.has(this.key(row))) continue;
        const { over, ...entry } = JSON.parse(localStorage.getItem(this.key(row)));
        const result = this.inResult(row);
        // Saved work yields to a result that has taken a label for this building since.
        const overtaken = entry.saved && (over.label !== result.label || over.note !== result.note);
        if (!overtaken) this.made.set(row, entry);
      }
    } catch {
      this.storageWorks = false;
    }
  },

  rows() { return data.order.filter((row) => this.of(row).label || this.of(row).note); },
  unsaved() { return [...this.made.values()].filter((entry) => !entry.saved).length; },

  /** Every label, those that the result holds included, so the newest file is the only one needed. */
  csv() {
    const lines = this.rows().map((row) => {
      const { label, note } = this.of(row);
      const said = grades[columns.model_said[row]].name;
      return [columns.id[row], label, note, said, columns.latitude[row], columns.longitude[row]].map(csvCell);
    });
    const header = ["id", "grade", "note", "model_said", "latitude", "longitude"];
    return `\ufeff${[header, ...lines].map((cells) => cells.join(",")).join("\r\n")}\r\n`; // Excel needs the mark.
  },

  save() {
    const link = element("a");
    link.href = URL.createObjectURL(new Blob([this.csv()], { type: "text/csv" }));
    link.download = `labels${location.pathname.match(/\.part-\d+/)?.[0] ?? ""}.csv`;
    link.click();
    for (const [row, entry] of this.made) {
      entry.saved = true;
      this.store(row);
    }
  },
};

/** A leading apostrophe stops a spreadsheet from running text as a formula. gpu-roof takes it off again. */
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = /^'*[=+\-@\t\r]/.test(value) ? `'${value}` : value;
  return /[",;|\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
