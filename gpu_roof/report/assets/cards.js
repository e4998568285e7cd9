// Printing: a card for each candidate worksite, or else the map and the list.

const MOST_PRINTED = 2000; // Rows of the list.

async function card(row) {
  const surfaces = await unpackView(row), { note } = labels.of(row);
  const words = element(
    "div",
    ...verdictLines(row),
    ...factLines(row),
    note ? element("p", `Note: ${note}`) : "",
    element("p.hint", "A lead from the air, for sector assessment. Its figures are estimates."),
    ...["Worksite id", "Team and time", "Found"].map((field) => element("p.blank", field)),
  );
  return element("article.card", words, element("div.pictures", ...(surfaces ? pictures(surfaces, true, surfaces[0].bearing) : [])));
}

async function printCards(rows) {
  byId("cards").replaceChildren(...(await Promise.all(rows.map(card))));
  document.body.classList.add("cards");
  print();
}

function setUpPrinting() {
  byId("print-card").onclick = () => printCards([desk.row]);
  byId("print-cards").onclick = () => {
    const page = list.rows.slice(list.page * PAGE, (list.page + 1) * PAGE);
    const toVisit = page.filter((row) => labels.grade(row) !== INTACT);
    return printCards(toVisit.length ? toVisit : page);
  };
  // Paper has no Next button, so it gets every listed building that may need a visit.
  addEventListener("beforeprint", () => {
    const toVisit = list.rows.filter((row) => labels.grade(row) !== INTACT);
    drawBuildingRows((toVisit.length ? toVisit : list.rows).slice(0, MOST_PRINTED), 0);
  });
  addEventListener("afterprint", () => {
    document.body.classList.remove("cards");
    drawPage(list.page);
  });
}
