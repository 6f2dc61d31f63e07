// Charts of what flows between sun, battery, load and grid.
import { DAYS, node, overDays } from "../api.js";
import { monthName, timesOf } from "./days.js";
import { BLUE, GREEN, GREY, ORANGE, PINK, bars, hasAny, line, nothing, plot, reference, timeAxis } from "./plot.js";

const part = (values, sign, side) => values.map((kw) => (kw == null ? null : side * Math.max(sign * kw, 0)));

export async function flows(figure, { id, day, zone }) {
  const asked = "powerFlows(day: $day) { start stepSeconds pv battery load grid stateOfCharge }";
  const { powerFlows: found } = await node(id, "Plant", asked, "$day: Date!", { day });
  if (!found) return nothing(figure, "There are no readings of this day.");
  if (![found.load, found.grid, found.stateOfCharge].some(hasAny) && !found.battery.some(Boolean)) {
    return nothing(figure, "A chart needs readings of a meter or a battery within the day.");
  }
  const x = timesOf(found, found.pv.length, zone);
  const area = (name, y, color, stackgroup, fill = "b0") => line(name, x, y, color, { stackgroup, fillcolor: color + fill, line: { width: 0 } });
  const traces = [
    area("Sun", part(found.pv, 1, 1), ORANGE, "supply"),
    area("From battery", part(found.battery, 1, 1), GREEN, "supply"),
    area("From grid", part(found.grid, -1, 1), BLUE, "supply"),
    area("To battery", part(found.battery, -1, -1), GREEN, "surplus", "55"),
    area("To grid", part(found.grid, 1, -1), BLUE, "surplus", "55"),
    line("Load", x, found.load, "#1c2430"),
    { ...reference("Charge, %", x, found.stateOfCharge, PINK), yaxis: "y2" },
  ].filter((trace) => trace.y.some(Boolean));
  const yaxis2 = { overlaying: "y", side: "right", range: [0, 102], tickvals: [0, 50, 100], ticktext: ["0 %", "50 %", "100 %"], ticklabelstandoff: 6, showgrid: false, zeroline: false, fixedrange: true, automargin: true, hoverformat: ".0f" };
  const when = { ...timeAxis("%H:%M"), tickformatstops: [], tickformat: "%H:%M" };
  return plot(figure, traces, { x: when, y: { title: "kW", hoverformat: ",.3~r" }, yaxis2, showlegend: true });
}

const ENERGIES = {
  BATTERY: ["batteryFigures", { chargeKwh: ["Charged", ORANGE], dischargeKwh: ["Discharged", GREEN] }],
  GRID: ["meterFigures", { importKwh: ["Import", BLUE], exportKwh: ["Export", ORANGE] }],
  LOAD: ["meterFigures", { importKwh: ["Consumption", GREY] }],
};

export async function flowDays(figure, given) {
  const [field, energies] = ENERGIES[given.role];
  const { days } = await overDays(given, "Equipment", `days: ${field}(${DAYS}, by: DAY) { firstDay ${Object.keys(energies).join(" ")} }`);
  const x = days.map(({ firstDay }) => firstDay);
  const traces = Object.entries(energies).map(([key, [name, color]]) => bars(name, x, days.map((day) => day[key]), color)).filter(({ y }) => hasAny(y));
  if (!traces.length) return nothing(figure, "There are no energies of these days.");
  const area = await plot(figure, traces, { x: timeAxis(), y: { title: "kWh a day" } });
  area.on("plotly_click", ({ points }) => (location.search = `day=${points[0].x}`));
}

export async function capacity(figure, { id }) {
  const { capacityKwh, months } = await node(id, "Equipment", "capacityKwh months: batteryFigures(by: MONTH) { firstDay usableCapacityKwh }");
  const [x, y] = [months.map(({ firstDay }) => monthName(firstDay)), months.map((month) => month.usableCapacityKwh)];
  if (!hasAny(y)) return nothing(figure, "No month has enough deep discharges with both power and state of charge.");
  const traces = [
    line("Usable", x, y, BLUE, { mode: "markers", marker: { color: BLUE, size: 8 } }),
    ...(capacityKwh ? [reference("Rated", x, x.map(() => capacityKwh))] : []),
  ];
  return plot(figure, traces, { x: { type: "category", nticks: 5 }, y: { title: "kWh" } });
}
