// The first screen: choose a study and an analysis. With ?like=ID it starts from an earlier run.

import { card, h, problemBox, put } from "./dom.js";
import { call, go, jobPath, problemsOf, submit } from "./service.js";
import { uploadZone } from "./upload.js";
import { VERBS } from "./words.js";

const FIRST_SETS = ["eurocode", "corroding_steel"];
const TARGET = "calibration.target=";

function choice(group, value, title, note, checked) {
  const radio = h("input", { type: "radio", name: group, value, checked });
  return h("label.choice", null, radio, h("span", null, h("strong", null, title), h("small", null, note)));
}

/** A control for one option, from its JSON Schema. `read` gives undefined where it is left alone. */
function optionField(name, schema, given) {
  const kind = { ...schema, ...schema.anyOf?.find((part) => part.type !== "null") };
  let control, read;
  if (kind.type === "boolean") {
    control = h("input", { type: "checkbox", checked: given ?? kind.default });
    read = () => (control.checked === kind.default ? undefined : control.checked);
  } else if (kind.enum) {
    const values = kind.default == null ? ["", ...kind.enum] : kind.enum;
    const option = (value) =>
      h("option", { value, selected: value === (given ?? kind.default) }, value || "automatic");
    control = h("select", null, values.map(option));
    read = () => (control.value && control.value !== kind.default ? control.value : undefined);
  } else {
    const text = kind.type === "string" || kind.type === "array";
    const value = Array.isArray(given) ? given.join(", ") : given;
    control = h("input", { type: text ? "text" : "number", step: "any", value, placeholder: kind.default });
    const parts = () =>
      control.value
        .split(",")
        .map((part) => part.trim())
        .filter(Boolean);
    read = () =>
      !control.value ? undefined : kind.type === "array" ? parts() : text ? control.value : +control.value;
  }
  const label = h(
    "label.field",
    null,
    schema.title,
    control,
    schema.description && h("small", null, schema.description),
  );
  return { name, label, read };
}

export async function newRunScreen(place, signal) {
  document.title = "New run · Calib";
  const like = new URLSearchParams(location.search).get("like")?.match(/^\w+$/)?.[0];
  const paths = ["/api/v1/sets", "/api/v1/verbs", "/page/uploads", like && jobPath(like)];
  const [sets, verbs, rules, earlier] = await Promise.all(paths.map((path) => path && call(path, { signal })));
  const rank = (set) => (FIRST_SETS.includes(set.name) ? FIRST_SETS.indexOf(set.name) : FIRST_SETS.length);
  sets.sort((a, b) => rank(a) - rank(b));

  const picked = (group) => form.querySelector(`[name=${group}]:checked`);
  const upload = uploadZone(rules, () => picked("set") && (picked("set").checked = false));
  const uploaded = earlier?.files.length > 0;
  const studies = h(
    "div.choices.sets",
    { role: "radiogroup", "aria-label": "Study", onchange: upload.clear },
    uploaded && choice("set", "", "The same upload as before", earlier.files.join(", "), true),
    sets.map(({ name, title }) => choice("set", name, title, name, name === (earlier?.study ?? sets[0].name))),
  );

  const offered = verbs.filter(({ name }) => name !== "what_if");
  const first = offered.some(({ name }) => name === earlier?.verb) ? earlier.verb : "run";
  const options = h("div.fields");
  let fields = [];
  function showOptions() {
    const verb = offered.find(({ name }) => name === picked("verb").value);
    const given = verb.name === earlier?.verb ? earlier.options : {};
    fields = Object.entries(verb.options.properties).map(([name, schema]) =>
      optionField(name, schema, given[name]),
    );
    put(
      options,
      fields.map((field) => field.label),
    );
  }
  const analyses = h(
    "div.choices.verbs",
    { role: "radiogroup", "aria-label": "Analysis", onchange: showOptions },
    offered.map(({ name }) => choice("verb", name, ...(VERBS[name] ?? [name]), name === first)),
  );

  const aim = earlier?.overrides.findLast((line) => line.startsWith(TARGET) && /=[\d.]+$/.test(line));
  const others = earlier?.overrides.filter((line) => line !== aim) ?? [];
  const target = h("input", {
    type: "number",
    step: "any",
    placeholder: "the study's",
    value: aim?.split("=")[1],
  });
  const label = h("input", { type: "text", maxlength: 200, placeholder: "optional" });
  const overrides = h(
    "textarea",
    { rows: 2, placeholder: "analysis.life=100", spellcheck: "false" },
    others.join("\n"),
  );
  const unset = h("textarea", { rows: 2, spellcheck: "false" }, earlier?.unset.join("\n"));
  const lines = (box) =>
    box.value
      .split("\n")
      .map((line) => line.trim())
      .filter(Boolean);
  const errors = h("div");
  const start = h("button.primary.large", null, "Run");

  async function study() {
    if (upload.any()) return upload.fields();
    if (!picked("set")) throw { problems: ["Choose a shipped set, or the files of your own study."] };
    return picked("set").value ? { study: picked("set").value } : { study_of: earlier.id };
  }

  async function onsubmit(event) {
    event.preventDefault();
    start.disabled = true;
    try {
      const job = await submit({
        ...(await study()),
        verb: picked("verb").value,
        options: JSON.stringify(Object.fromEntries(fields.map((field) => [field.name, field.read()]))),
        overrides: [...lines(overrides), ...(target.value ? [TARGET + Number(target.value)] : [])],
        unset: lines(unset),
        label: label.value.trim(),
      });
      go(`/runs/${job.id}`);
    } catch (error) {
      put(errors, problemBox("The run was not started", problemsOf(error))).scrollIntoView({ block: "nearest" });
      start.disabled = false;
      start.focus();
    }
  }

  const more = h(
    "details",
    { open: Boolean(others.length || earlier?.unset.length || changedOptions(earlier)) },
    h("summary", null, "More settings"),
    options,
    h(
      "div.fields",
      null,
      h("label.field", null, "Change keys of the study", overrides, h("small", null, "KEY=VALUE, one to a line")),
      h("label.field", null, "Remove keys", unset, h("small", null, "One to a line")),
    ),
  );
  const basics = [h("label.field", null, "Target β", target), h("label.field", null, "Name of this run", label)];
  const form = h(
    "form.new",
    { onsubmit },
    card("1. Study", upload.element, h("h3", null, "Or a shipped set"), studies),
    card("2. Analysis", analyses, h("div.fields", null, basics), more, errors, start),
  );
  put(place, h("h1", null, "Calibrate a code's partial factors"), form);
  showOptions();
}

const changedOptions = (job) => job && job.verb !== "what_if" && Object.keys(job.options).length;
