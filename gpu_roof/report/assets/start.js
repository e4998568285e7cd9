// Puts the page together, and opens the first building that is waiting for a label.

labels.restore();
setUpFilters();
setUpTables();
setUpDesk();
setUpPrinting();
setUpMap((row) => {
  desk.open(row);
  byId("pictures").scrollIntoView({ block: "nearest" });
});
refresh();
desk.open(desk.waiting()[0] ?? data.order[0]);

byId("save").onclick = () => {
  labels.save();
  showSaved();
};
addEventListener("storage", () => { // Another tab has made a label.
  labels.restore();
  refresh();
});
addEventListener("beforeunload", (event) => !labels.storageWorks && labels.unsaved() && event.preventDefault());
desk.drawn.then(() => (document.body.dataset.ready = "yes"));
