// Charts of a whole plant's energy.
import { DAYS, overDays } from "../api.js";
import { daysBetween } from "./days.js";
import { BLUE, GREEN, ORANGE, PINK, RED, asText, bars, hasAny, line, nothing, plot, reference, timeAxis } from "./plot.js";

const OTHERS = [ORANGE, GREEN, PINK];
const sentenceCase = (name) => name[0] + name.slice(1).toLowerCase();

function scaleFor(kwh) {
  const isLarge = Math.max(...kwh) >= 10_000;
  return { unit: isLarge ? "MWh" : "kWh", scaled: (each) => (each == null ? null : each / (isLarge ? 1000 : 1)) };
}

export async function energy(figure, given) {
  const by = daysBetween(given.first, given.last) > 120 ? "MONTH" : "DAY";
  const { performance } = await overDays(given, "Plant", `performance(${DAYS}, by: ${by}) { firstDay energyKwh budgetKwh }`);
  const [days, made, due] = ["firstDay", "energyKwh", "budgetKwh"].map((field) => performance.map((each) => each[field]));
  if (!hasAny(made)) return nothing(figure, "No energy was logged in this period.");
  const { unit, scaled } = scaleFor(made);
  const x = by === "DAY" ? days : days.map((day) => `${day.slice(0, 8)}01`);
  const traces = [bars("Measured", x, made.map(scaled))];
  if (hasAny(due)) traces.push(reference("Budget", x, due.map(scaled), "#1c2430"));
  return plot(figure, traces, { x: timeAxis(by === "DAY" ? undefined : "%b %Y"), y: { title: `${unit} a ${by.toLowerCase()}` } });
}

const CAUSES = {
  DESIGN: "Optics, wiring, conversion", GRID_OPERATOR: "Curtailed: grid operator", TRADER: "Curtailed: trader",
  EXPORT_LIMIT: "Export limit", UNKNOWN: "Curtailment",
};

export async function waterfall(figure, given) {
  const asked = `found: lossWaterfall(${DAYS}) { expectedKwh measuredKwh losses { cause kwh } curtailment { cause kwh } }`;
  const { found } = await overDays(given, "Plant", asked);
  if (!found) return nothing(figure, "This needs the installed power, and irradiance from a sensor or a weather service.");
  const losses = found.losses.flatMap((loss) => (loss.cause === "CURTAILMENT" ? found.curtailment : [loss]));
  const steps = losses.map(({ cause, kwh }) => ({ label: CAUSES[cause] ?? sentenceCase(cause), kwh: -kwh }));
  return plotSteps(figure, { label: "At the modules' rating", kwh: found.expectedKwh }, steps, found.measuredKwh);
}

export async function bridge(figure, given) {
  const { found } = await overDays(given, given.kind, `found: budgetBridge(${DAYS}) { budgetKwh actualKwh bars { label kwh } }`);
  if (!found?.budgetKwh) return nothing(figure, "Nothing was budgeted for this period.");
  return plotSteps(figure, { label: "Budget", kwh: found.budgetKwh }, found.bars, found.actualKwh);
}

// A waterfall from `start` to the measured energy, without the steps that would round to 0.0 %.
function plotSteps(figure, start, steps, measuredKwh) {
  const { unit, scaled } = scaleFor([start.kwh]);
  const shown = steps.filter(({ kwh }) => Math.abs(kwh) >= start.kwh / 2000);
  const amounts = [start.kwh, ...shown.map(({ kwh }) => kwh), measuredKwh];
  const measure = ["absolute", ...shown.map(() => "relative"), "absolute"];
  const percent = (kwh, n) => ((100 * kwh) / start.kwh).toLocaleString("en", {
    minimumFractionDigits: 1, maximumFractionDigits: 1, signDisplay: measure[n] === "relative" ? "always" : "auto",
  });
  const colour = (color) => ({ marker: { color } });
  const trace = {
    type: "waterfall", orientation: "h", name: unit, measure, x: amounts.map(scaled),
    y: [start.label, ...shown.map(({ label }) => label), "Measured"],
    text: amounts.map((kwh, n) => `${percent(kwh, n).replace("-", "−")} %`), textposition: "outside", cliponaxis: false,
    hovertemplate: `%{y}: %{customdata:,.4~r} ${unit}<extra></extra>`, customdata: amounts.map(scaled),
    decreasing: colour(RED), increasing: colour(GREEN), totals: colour(BLUE), connector: { line: { color: "#aab3c0", width: 1 } },
  };
  const x = { title: unit, tickformat: ",~r" };
  return plot(figure, [trace], { x, y: { autorange: "reversed", showgrid: false }, hovermode: "y", margin: { l: 8, r: 56, t: 8, b: 8 } });
}

async function nearby(given, fields) {
  const { neighbours } = await overDays(given, "Plant", `neighbours(${DAYS}) { neighbour { name } ${fields} }`);
  return neighbours.slice(0, OTHERS.length).map((each, n) => ({ ...each, name: asText(each.neighbour.name), colour: OTHERS[n] }));
}

export async function neighbours(figure, given) {
  const others = await nearby(given, "days { start own neighbour }");
  const column = ({ days }, field) => days.map((day) => day[field]);
  if (!others[0]?.days.length) return nothing(figure, "They have no whole day in common.");
  const traces = [
    line("This plant", column(others[0], "start"), column(others[0], "own"), BLUE),
    ...others.map((each) => reference(each.name, column(each, "start"), column(each, "neighbour"), each.colour)),
  ];
  return plot(figure, traces, { x: timeAxis(), y: { title: "kWh/kWp" } });
}

export async function profiles(figure, given) {
  const others = (await nearby(given, "ownProfile neighbourProfile")).filter((each) => hasAny(each.ownProfile));
  if (!others.length) return nothing(figure, "This needs readings within the day, of both.");
  const hours = others[0].ownProfile.map((_, hour) => hour);
  const traces = [
    line("This plant", hours, others[0].ownProfile, BLUE),
    ...others.map((each) => reference(each.name, hours, each.neighbourProfile, each.colour)),
  ];
  return plot(figure, traces, { x: { ticksuffix: ":00", dtick: 4 }, y: { title: "kW/kWp" } });
}
