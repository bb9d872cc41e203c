// Sorts, filters and pages the keywords. Where scripts are off, as in a mail preview, the whole table shows.
const FIRST_SHOWN = 50;
const WORDS = { pause: 0, new: Number.MAX_VALUE, "no sales": Number.MAX_VALUE };
const NEXT_ORDER = { null: "ascending", ascending: "descending", descending: null };

const ids = ["changes", "search", "campaign", "chosen", "count", "more"];
const [table, search, campaign, chosen, count, more] = ids.map((id) => document.getElementById(id));
const titles = [...table.tHead.rows[0].cells];
const firstOrder = [...table.tBodies[0].rows].map((element) => {
  const cells = [...element.cells].map((cell) => cell.textContent);
  const text = `${cells[0]} ${cells[1]} ${cells.at(-1)}`.toLowerCase();
  return { element, cells, text, isFolded: element.className === "folded" };
});
const campaignRows = new Map([...document.querySelectorAll(".campaigns tbody tr")].map((row) => [row.cells[0].textContent, row]));
let rows = firstOrder;
let shown = FIRST_SHOWN;
let isUnfolded = false;

// Rows past the first few are only hidden by a class, so that all of them print.
function show() {
  const words = search.value.toLowerCase().split(/\s+/);
  const folds = !isUnfolded && !search.value.trim() && !campaign.value;
  let [found, folded] = [0, 0];
  for (const { element, cells, text, isFolded } of rows) {
    const isWanted = (!campaign.value || cells[1] === campaign.value) && words.every((word) => text.includes(word));
    const matches = isWanted && !(folds && isFolded);
    found += matches;
    folded += folds && isFolded;
    element.className = !matches ? "unmatched" : found > shown ? "later" : "";
  }
  chosen.textContent = campaign.value && campaignSummary(campaign.value);
  count.textContent = `${Math.min(shown, found)} of ${found + folded} keywords shown`;
  more.textContent = found > shown ? "Show more" : `Show the other ${folded}, whose bids stay`;
  more.hidden = found <= shown && !folded;
  more.onclick = () => {
    if (found > shown) shown *= 4;
    else [isUnfolded, shown] = [true, found + FIRST_SHOWN];
    show();
  };
}

function campaignSummary(name) {
  const row = campaignRows.get(name);
  if (!row) return `${name}.`;
  const header = row.closest("table").tHead.rows[0].cells;
  return `${name}. ${[1, 2, 3, 4].map((at) => `${header[at].textContent} ${row.cells[at].textContent}.`).join(" ")}`;
}

// A cell such as "32% on 21.67" sorts by its first value, and then by its second. As in a spreadsheet, cells without a
// value come last in either order.
function sortedBy(column, sign) {
  const isText = column <= 1 || column === titles.length - 1;
  const values = (text) => text.split(" on ").map((part) => WORDS[part] ?? parseFloat(part.replaceAll(",", "")));
  const byText = new Intl.Collator("en", { numeric: true }).compare;
  const compare = isText ? byText : (a, b) => a[0] - b[0] || a[1] - b[1] || 0;
  const keyed = firstOrder.map((row) => ({ row, key: isText ? row.cells[column] : values(row.cells[column]) }));
  const isEmpty = ({ key }) => (isText ? !key : Number.isNaN(key[0]));
  const filled = keyed.filter((one) => !isEmpty(one)).sort((a, b) => sign * compare(a.key, b.key));
  return [...filled, ...keyed.filter(isEmpty)].map(({ row }) => row);
}

// The filters live in the browser's history, so that Back restores the boxes and the rows together.
function remember(how) {
  history[how]({ search: search.value, campaign: campaign.value }, "");
  shown = FIRST_SHOWN;
  show();
}

function restore() {
  if (history.state) [search.value, campaign.value] = [history.state.search, history.state.campaign];
  remember("replaceState");
}

function choose(name) {
  [search.value, campaign.value] = ["", name];
  remember("pushState");
  document.getElementById("keywords").scrollIntoView();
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
const campaignCells = [...firstOrder.map((row) => row.element.cells[1]), ...[...campaignRows.values()].map((row) => row.cells[0])];
for (const cell of campaignCells.filter((cell) => cell.textContent)) {
  asButton(cell).addEventListener("click", () => choose(cell.textContent));
}
// The rows' order puts the campaigns with the largest changes first.
for (const name of new Set(firstOrder.map((row) => row.cells[1]))) if (name) campaign.add(new Option(name, name));
campaign.hidden = campaign.length === 1;
campaign.addEventListener("change", () => choose(campaign.value));
search.addEventListener("input", () => remember("replaceState"));
for (const event of ["popstate", "pageshow"]) addEventListener(event, restore);
table.querySelectorAll("[data-curve]").forEach((row) => offerCurve(row, table.dataset.revenue));
table.classList.add("scripted");
document.getElementById("tools").hidden = false;
show();
