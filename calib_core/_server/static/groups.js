// β by group: for each group, its range and mean as a bar, above those of a baseline.

import { axis, key } from "./charts.js";
import { format, h, put } from "./dom.js";

const FEW = 13; // rows, up to which several groupings are shown together

/** `names` are those of the baseline and of the values. `show` takes rows whose `present` is the baseline. */
export function groupChart(names, { material = true } = {}) {
  const [title, controls, table, legend] = [h("h2"), h("div"), h("table.groups"), h("ul.legend")];
  const element = h(
    "section.card",
    null,
    h("div.head", null, title, controls),
    h("div.scroll", null, table),
    legend,
  );
  let [reach, choice, last] = [[], null, null];

  function offer(groups) {
    const sizes = new Map();
    for (const { by } of groups) sizes.set(by, (sizes.get(by) ?? 0) + 1);
    const together = [];
    let rows = 0;
    for (const [by, size] of sizes) if (together.length < 2 && (rows += size) <= FEW) together.push(by);
    const offers = [...(together.length > 1 ? [together] : []), ...[...sizes.keys()].map((by) => [by])];
    const options = offers.map((by) => h("option", { value: JSON.stringify(by) }, by.join(" and ")));
    choice = h("select", { onchange: () => show(last) }, options);
    put(controls, offers.length > 1 && h("label.inline", null, "Group by", choice));
  }

  function show(shown) {
    const { period, target, all, groups, restAreSafe } = (last = shown);
    if (!choice) offer(groups);
    const by = JSON.parse(choice.value || "[]");
    const rows = [{ name: "All structures", ...all }, ...groups.filter((group) => by.includes(group.by))];
    // Until `refit`, the axis only widens, so that the bars move against a still background.
    const ends = rows.flatMap((row) => [row, row.present]).flatMap((row) => [row?.min_beta, row?.max_beta]);
    const known = [...reach, ...ends, target].filter((value) => value != null);
    reach = known.length ? [Math.min(...known), Math.max(...known)] : [];
    const scale = axis(reach, { count: 8 });
    const at = (value) => `${100 * scale.share(value)}%`;
    const mark = (kind, value) => value != null && h("i", { class: kind, style: { left: at(value) } });
    const range = (kind, row) =>
      row?.mean_beta != null && [
        h("i.range", {
          class: kind,
          style: { left: at(row.min_beta), right: `calc(100% - ${at(row.max_beta)})` },
        }),
        mark(`mean ${kind}`, row.mean_beta),
      ];
    const number = (value, style) => h("td.number", null, format(value, style));
    const row = (group, k) => {
      const grid = scale.ticks.map((tick) => mark("tick", tick));
      const bar = h(
        "div.lane",
        null,
        grid,
        mark("target", target),
        range("before", group.present),
        range("after", group),
      );
      const missing = group.without_beta > 0 && h("span.badge.failed", null, `${group.without_beta} without β`);
      return h(
        "tr",
        { class: k === 0 ? "all" : group.by !== rows[k - 1].by && "first" },
        h("th", { scope: "row" }, isNaN(group.name) ? group.name : `${group.by} = ${group.name}`, " ", missing),
        h("td.plot", { "aria-hidden": "true" }, bar),
        h("td.number.before", null, format(group.present?.mean_beta, ".2f")),
        number(group.mean_beta, ".2f"),
        // The lowest of those that have a β must not pass for the lowest of all.
        number(group.without_beta > 0 && !restAreSafe ? null : group.min_beta, ".2f"),
        material && number(group.material_change, "+.1%"),
      );
    };
    const ticks = scale.ticks.map((tick) => h("span", { style: { left: at(tick) } }, scale.label(tick)));
    const titles = material
      ? ["Mean today", "Mean", "Lowest", "Material"]
      : ["Mean\xa0A", "Mean\xa0B", "Lowest\xa0B"];
    const head = [h("td"), h("td.plot", { "aria-hidden": "true" }, h("div.lane", null, ticks))];
    head.push(titles.map((words) => h("th.number", { scope: "col" }, words)));
    put(title, `β over ${period}, by group`);
    put(table, h("thead", null, h("tr", null, head)), h("tbody", null, rows.map(row)));
    put(
      legend,
      key(names[0], "line", "var(--before)"),
      key(names[1], "line", "var(--accent)"),
      target != null && key(`Target ${format(target, ".3g")}`, "target"),
      h("li", null, "A bar runs from the lowest β to the highest; its dot is the weighted mean."),
    );
  }

  return { element, show, refit: () => (reach = []) };
}
