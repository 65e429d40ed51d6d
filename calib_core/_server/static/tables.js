// A report's tables.

import { button, card, counted, format, h, put } from "./dom.js";

const SHOWN = 100;
const PROPOSED = ["Calibrated", "Chosen"]; // a column or row of this name is the answer

const numeric = (table) => table.columns.map((column) => !column.words);

function bodyRows(table, rows, numbers) {
  const marked = (name) => ({ class: PROPOSED.includes(name) && "proposed" });
  const kind = (value, k) => (numbers[k] ? "number" : String(value).length > 22 ? "lengthy" : "short");
  const cell = (value, k) =>
    h(`td.${kind(value, k)}`, marked(table.columns[k].title), format(value, table.columns[k].format));
  return rows.map((row) => h("tr", marked(row[0]), row.map(cell)));
}

const scrolling = (table, ...parts) =>
  h("div.scroll", { tabindex: 0, role: "region", "aria-label": table.title }, h("table", null, parts));

const note = (table) => table.note && h("p.note", null, table.note);

/** A table that is small enough to be read whole. */
export function tableCard(table) {
  const numbers = numeric(table);
  const titles = table.columns.map(({ title }, k) =>
    h("th", { scope: "col", class: numbers[k] && "number" }, title),
  );
  const body = h("tbody", null, bodyRows(table, table.rows, numbers));
  return card(table.title, scrolling(table, h("thead", null, h("tr", null, titles)), body), note(table));
}

/** A long table, which can be sorted and filtered. */
function browsable(table, filter) {
  const numbers = numeric(table);
  const [body, foot] = [h("tbody"), h("p.note.actions", { role: "status" })];
  let [by, direction, most] = [null, 1, SHOWN];

  function compare({ [by]: a }, { [by]: b }) {
    if (a == null || b == null) return (b == null) - (a == null); // what has no value is never hidden at the end
    const both = typeof a !== "string" && typeof b !== "string";
    return direction * (both ? a - b : String(a).localeCompare(String(b), "en", { numeric: true }));
  }

  function show() {
    const words = filter.value.toLowerCase().split(/\s+/);
    const text = (row) =>
      row
        .filter((value) => typeof value === "string")
        .join(" ")
        .toLowerCase();
    const rows = table.rows.filter((row) => words.every((word) => text(row).includes(word)));
    if (by !== null) rows.sort(compare);
    put(body, bodyRows(table, rows.slice(0, most), numbers));
    const all = rows.length > most && button("Show all", () => ((most = Infinity), show()));
    put(foot, `${all ? `The first ${most} of ` : ""}${counted(rows.length, "row")}.`, all);
    titles.forEach((title, k) => (title.ariaSort = k !== by ? null : direction > 0 ? "ascending" : "descending"));
  }

  const sort = (k) => () => (([by, direction] = [k, by === k ? -direction : 1]), show());
  const titles = table.columns.map(({ title }, k) =>
    h("th", { scope: "col", class: numbers[k] && "number" }, button(title, sort(k), "plain")),
  );
  filter.oninput = show;
  show();
  const grid = scrolling(table, h("thead", null, h("tr", null, titles)), body);
  grid.classList.add("long");
  return [note(table), grid, foot];
}

/** The tab that holds all the detail. */
export function tablesTab(view) {
  const place = h("div.stack");
  const filter = h("input", { type: "search", placeholder: "words in a row" });
  const show = () => {
    const table = view.tables[choice.value];
    const tooLong = `This table has ${counted(table.length, "row")}, too many for the page. The workbook holds it.`;
    filter.disabled = !table.rows;
    put(place, table.rows ? browsable(table, filter) : h("p", null, tooLong));
  };
  const options = view.tables.map(({ title }, k) => h("option", { value: k }, title));
  const choice = h("select", { onchange: show }, options);
  show();
  const fields = [h("label.inline", null, "Table", choice), h("label.inline", null, "Filter", filter)];
  return card(null, h("div.actions", null, fields), place);
}
