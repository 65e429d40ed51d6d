// Two runs side by side.

import { chartCard } from "./charts.js";
import { format, h, put, warningBox } from "./dom.js";
import { groupChart } from "./groups.js";
import { call, jobPath } from "./service.js";
import { tableCard } from "./tables.js";
import { changeTags, jobName, stateBadge, verbName, when, whoseFactors } from "./words.js";

const COLOURS = ["#7b8794", "#1565c0"];
const STATISTICS = { mean_beta: "Mean β", std_beta: "Std of β", min_beta: "Lowest β", max_beta: "Highest β" };

/** `pairs` holds a title and the two runs' values for each row. */
function differences(title, pairs, digits, note, comparable = true) {
  const change = (a, b) => (comparable && a != null && b != null ? b - a : null);
  const rows = pairs
    .filter(([, a, b]) => a != null || b != null)
    .map(([name, a, b]) => [name, a, b, change(a, b)]);
  const numbers = ["A", "B", "B − A"].map((title, k) => ({ title, format: `${k > 1 ? "+" : ""}.${digits}f` }));
  return rows.length > 0 && tableCard({ title, note, rows, columns: [{ title: "", words: true }, ...numbers] });
}

function runCard(letter, job, view) {
  const title = h(
    "h2",
    null,
    h("span.letter", { class: letter }, letter),
    h("a", { href: `/runs/${job.id}` }, jobName(job)),
  );
  const facts = `${verbName(job.verb)} · ${job.study} · method: ${view.method} · ${when(job.submitted)}`;
  return h(
    "section.card",
    null,
    title,
    h("p.meta", null, stateBadge(job), " ", facts, changeTags(job)),
    h("p", null, view.question),
  );
}

function spreadCharts(a, b, period) {
  if (!a.spread || !b.spread) return null;
  const target = a.spread.target === b.spread.target ? a.spread.target : null;
  const before = (group) => a.spread.groups.find(({ by, name }) => by === group.by && name === group.name);
  const groups = b.spread.groups.map((group) => ({ ...group, present: before(group) }));
  const chart = groupChart(["A", "B"], { material: false });
  chart.show({ period, target, groups, all: { ...b.spread.all, present: a.spread.all } });
  const series = [a, b].map(({ spread }, k) => ({ name: "AB"[k], ...spread.curve, colour: COLOURS[k] }));
  const titles = { title: "From the weakest structure to the strongest", x_title: "Share of the weight (%)" };
  const curves = { ...titles, y_title: `β over ${period}`, kind: "lines", series };
  return h(
    "div.charts",
    null,
    chart.element,
    chartCard({ ...curves, reference: target, reference_title: `Target ${format(target, ".3g")}` }),
  );
}

export async function compareScreen(place, signal, ...ids) {
  document.title = "Two runs · Calib";
  const jobs = await Promise.all(ids.map((id) => call(jobPath(id), { signal })));
  const views = await Promise.all(ids.map((id) => call(`/page/views/${id}`, { signal })));
  const [a, b] = views;
  const alike = a.period === b.period;
  const period = alike ? a.period : `${a.period} in A and ${b.period} in B`;
  const names = [...new Set(views.flatMap((view) => Object.keys(view.factors)))];
  const statistics = Object.entries(STATISTICS).map(([field, title]) => [
    title,
    a.summary[field],
    b.summary[field],
  ]);
  const own = (view, k) =>
    h(
      "div.stack",
      null,
      h("h2", null, `Run ${"AB"[k]} in full`),
      warningBox(view.warnings, view.ok),
      view.headline.map(tableCard),
    );
  const swap = h("a.button", { href: `/compare/${ids[1]}/${ids[0]}` }, "Swap A and B");
  put(
    place,
    h("div.head", null, h("h1", null, "Two runs compared"), swap),
    h(
      "div.halves",
      null,
      views.map((view, k) => runCard("AB"[k], jobs[k], view)),
    ),
    !alike && warningBox([{ message: `The reference periods differ, so the two β do not compare: ${period}.` }]),
    h(
      "div.halves",
      null,
      differences(
        "Factors",
        names.map((name) => [name, a.factors[name], b.factors[name]]),
        4,
        `A: ${whoseFactors(jobs[0])}. B: ${whoseFactors(jobs[1])}.`,
      ),
      differences("Reliability", statistics, 3, `β over ${period}.`, alike),
    ),
    spreadCharts(a, b, period),
    views.map(own),
  );
}
