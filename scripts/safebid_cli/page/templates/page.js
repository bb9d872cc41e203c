// Sorts, searches and pages the keywords. Where scripts are off, as in a mail preview, the whole table shows.
const FIRST_SHOWN = 50;
const WORDS = { pause: 0, new: Number.MAX_VALUE, "no sales": Number.MAX_VALUE };
const NEXT_ORDER = { null: "ascending", ascending: "descending", descending: null };

const [table, search, count, more] = ["changes", "search", "count", "more"].map((id) => document.getElementById(id));
const titles = [...table.tHead.rows[0].cells];
const firstOrder = [...table.tBodies[0].rows].map((element) => {
  const cells = [...element.cells].map((cell) => cell.textContent.trim());
  return { element, cells, text: `${cells[0]} ${cells[1]} ${cells.at(-1)}`.toLowerCase() };
});
let rows = firstOrder;
let shown = FIRST_SHOWN;

// Rows past the first few are only hidden by a class, so that all of them print.
function show() {
  const words = search.value.toLowerCase().split(/\s+/);
  let found = 0;
  for (const { element, text } of rows) {
    const matches = words.every((word) => text.includes(word));
    found += matches;
    element.className = !matches ? "unmatched" : found > shown ? "later" : "";
  }
  count.textContent = `${Math.min(shown, found)} of ${found} shown`;
  more.hidden = found <= shown;
}

// As in a spreadsheet, empty cells come last in either order.
function sortedBy(column, sign) {
  const isText = column <= 1 || column === titles.length - 1;
  const number = (text) => WORDS[text] ?? parseFloat(text.replaceAll(",", ""));
  const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => number(a) - number(b);
  const isEmpty = (row) => ["", "-"].includes(row.cells[column]);
  const filled = firstOrder.filter((row) => !isEmpty(row));
  return [...filled.sort((a, b) => sign * compare(a.cells[column], b.cells[column])), ...firstOrder.filter(isEmpty)];
}

titles.forEach((title, column) =>
  title.addEventListener("click", () => {
    const order = NEXT_ORDER[title.getAttribute("aria-sort")];
    titles.forEach((other) => other.removeAttribute("aria-sort"));
    if (order) title.setAttribute("aria-sort", order);
    rows = order ? sortedBy(column, order === "ascending" ? 1 : -1) : firstOrder;
    for (const row of rows) table.tBodies[0].append(row.element);
    show();
  }),
);
search.addEventListener("input", () => {
  shown = FIRST_SHOWN;
  show();
});
more.addEventListener("click", () => {
  shown *= 4;
  show();
});
table.querySelectorAll("[data-curve]").forEach((row) => offerCurve(row, table.dataset.revenue));
document.getElementById("tools").hidden = false;
show();
