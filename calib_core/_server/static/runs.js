// The list of past runs.

import { button, card, factorText, h, problemBox, put } from "./dom.js";
import { call, go, isActive, jobPath, patiently, pause, problemsOf } from "./service.js";
import { changeTags, jobName, stateBadge, verbName, when, whoseFactors } from "./words.js";

const PAGE = 100;

export async function runsScreen(place, signal) {
  document.title = "Past runs · Calib";
  const offset = Math.max(0, parseInt(new URLSearchParams(location.search).get("from")) || 0);
  const chosen = new Set();
  const rows = new Map(); // by id, so that a row which has not changed keeps the focus
  const [body, errors, pages] = [h("tbody"), h("div"), h("p.actions")];
  const compare = h("button.primary", null, "Compare the two");
  const onsubmit = (event) => (event.preventDefault(), go(`/compare/${ticked().reverse().join("/")}`));
  const ticked = () => [...body.children].map((row) => row.dataset.id).filter((id) => chosen.has(id));
  const count = () => (compare.disabled = ticked().length !== 2);

  const act = (path, method) =>
    call(path, { method }).then(refresh, (error) => put(errors, problemBox("That failed", problemsOf(error))));

  function row(job) {
    const name = jobName(job);
    const onchange = ({ target }) => (chosen[target.checked ? "add" : "delete"](job.id), count());
    const tick = h("input", {
      type: "checkbox",
      "aria-label": `Compare ${name}`,
      checked: chosen.has(job.id),
      onchange,
    });
    const factors = Object.entries(job.outcome?.factors ?? {});
    const pair = ([key, value]) => [h("span.pair", null, `${key} `, h("b", null, factorText(value))), " "];
    const action = isActive(job)
      ? button("Cancel", () => act(`${jobPath(job.id)}/cancel`, "POST"))
      : button("Delete", () => confirm(`Delete “${name}” and its results?`) && act(jobPath(job.id), "DELETE"));
    const cells = [
      job.state === "done" && tick,
      [h("a", { href: `/runs/${job.id}` }, name), h("small", null, job.study, changeTags(job))],
      verbName(job.verb),
      factors.length > 0 && [factors.map(pair), h("small", null, whoseFactors(job))],
      stateBadge(job),
      h("span.pair", null, when(job.submitted)),
      action,
    ];
    return h(
      "tr",
      { "data-id": job.id },
      cells.map((cell) => h("td", null, cell)),
    );
  }

  async function refresh() {
    const found = await patiently(`/api/v1/jobs?limit=${PAGE + 1}&offset=${offset}`, { signal });
    const jobs = found.slice(0, PAGE);
    const focused = [...body.children].findIndex((row) => row.contains(document.activeElement));
    for (const [id, { element, state }] of rows) {
      if (jobs.find((job) => job.id === id)?.state !== state) (element.remove(), rows.delete(id));
    }
    jobs.forEach((job, k) => {
      if (rows.has(job.id)) return;
      rows.set(job.id, { element: row(job), state: job.state });
      body.insertBefore(rows.get(job.id).element, body.children[k] ?? null);
    });
    if (focused >= 0 && !body.contains(document.activeElement)) {
      (body.children[focused] ?? body.lastChild)?.querySelector("a").focus();
    }
    if (!pages.children.length || !jobs.length) {
      const link = (from, text) => h("a", { href: `/runs?from=${Math.max(0, from)}` }, text);
      const none = !jobs.length && "There is no run yet.";
      put(
        pages,
        none,
        offset > 0 && link(offset - PAGE, "Newer"),
        found.length > PAGE && link(offset + PAGE, "Older"),
      );
    }
    count();
    return jobs;
  }

  let jobs = await refresh();
  const titles = ["Compare", "Run", "Analysis", "Factors", "State", "Submitted", ""];
  const head = h(
    "thead",
    null,
    h(
      "tr",
      null,
      titles.map((title) => h(title ? "th" : "td", null, title)),
    ),
  );
  const heading = h("div", null, h("h1", null, "Past runs"), h("p.meta", null, "Tick two runs to compare them."));
  const table = h("div.scroll", null, h("table.runs", null, head, body));
  // As a form, it takes Enter on a tick for the button.
  const top = h("div.head.pinned", null, heading, compare);
  put(place, h("form.stack", { onsubmit }, top, errors, card(null, table, pages)));
  for (;;) {
    await pause(jobs.some(isActive) ? 700 : 4000);
    jobs = await refresh();
  }
}
