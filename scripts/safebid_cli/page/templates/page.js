// Sorts, searches and pages the changes. Where scripts are off, as in a mail preview, the whole table shows.
const table = document.getElementById("changes");
if (table) {
  const [search, count, more] = ["search", "count", "more"].map((id) => document.getElementById(id));
  const titles = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows].map((element) => {
    const cells = [...element.cells].map((cell) => cell.textContent.trim());
    return { element, cells, text: `${cells[0]} ${cells[1]} ${cells[6]} ${cells.at(-1)}`.toLowerCase() };
  });
  const FIRST_SHOWN = 25;
  const WORDS = { pause: 0, "-": 0, new: Number.MAX_VALUE, "no sales": Number.MAX_VALUE };
  const number = (text) => WORDS[text] ?? parseFloat(text.replaceAll(",", ""));
  let shown = FIRST_SHOWN;

  const show = () => {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => row.text.includes(wanted));
    table.tBodies[0].replaceChildren(...found.slice(0, shown).map((row) => row.element));
    count.textContent = `${Math.min(shown, found.length)} of ${found.length} shown`;
    more.hidden = found.length <= shown;
  };

  titles.forEach((title, column) =>
    title.addEventListener("click", () => {
      const sign = title.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      const isText = column <= 1 || column === titles.length - 1;
      const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => number(a) - number(b);
      rows.sort((a, b) => sign * compare(a.cells[column], b.cells[column]));
      titles.forEach((other) => other.removeAttribute("aria-sort"));
      title.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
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
  document.getElementById("tools").hidden = false;
  show();
}
