// A device beside its healthy output, before and after an order's work.
import { node } from "../api.js";
import { h } from "../dom.js";
import { BLUE, GREY, ORANGE, band, hasAny, line, nothing, percents, plot, reference, timeAxis } from "./plot.js";

const ASKED = `proof {
  startedAt endedAt devices { state isCleaning unit days { day level } readings { time output expected } }
}`;
const LONGEST_STEP = 2 * 3_600_000;
// Times come in the plant's zone, and are drawn as its clock shows them.
const onTheClock = (time) => time.slice(0, 19).replace("T", " ");

// Dots, since a bar of nothing would look like a day that tells nothing.
function byDay({ days, isCleaning }, start) {
  const dots = (name, chosen, color) => {
    const [x, y] = [chosen.map(({ day }) => day), percents(chosen.map(({ level }) => level))];
    return line(name, x, y, color, { mode: "lines+markers", marker: { color, size: 8 }, cliponaxis: false });
  };
  const isAfter = ({ day }) => day >= start.slice(0, 10);
  const whole = reference(isCleaning ? "When dirty" : "When healthy", [days[0].day, days.at(-1).day], [100, 100], GREY);
  const traces = [dots("Before the work", days.filter((each) => !isAfter(each)), ORANGE), dots("After", days.filter(isAfter), BLUE), whole];
  return [traces, { x: timeAxis(), y: { ticksuffix: " %", rangemode: isCleaning ? "normal" : "tozero" } }];
}

function byReading({ readings, unit }, start, end) {
  // Nights are not drawn.
  const isNewDay = (each, n) => n && Date.parse(each.time) - Date.parse(readings[n - 1].time) > LONGEST_STEP;
  const points = readings.flatMap((each, n) => (isNewDay(each, n) ? [{ time: each.time }, each] : [each]));
  const x = points.map(({ time }) => onTheClock(time));
  const traces = [line("Measured", x, points.map(({ output }) => output ?? null), BLUE)];
  const expected = points.map((each) => each.expected ?? null);
  if (hasAny(expected)) traces.push(reference("When healthy", x, expected));
  const shapes = [band(onTheClock(start), end ? onTheClock(end) : x.at(-1), "#e69f0033")];
  return [traces, { x: timeAxis("%-d %b, %H:%M"), y: { title: unit }, shapes }];
}

export async function proof(figure, given) {
  const order = await node(given.id, "WorkOrder", ASKED);
  const device = order.proof?.devices[given.device];
  const views = {};
  // A single day has no before and after.
  if (device?.days.length > 1 && hasAny(device.days.map(({ level }) => level))) views["By day"] = byDay;
  if (!device?.isCleaning && hasAny(device?.readings.map(({ output }) => output))) views["Around the visit"] = byReading;
  const names = Object.keys(views);
  if (!names.length) return nothing(figure, "There are no readings to show yet.");
  const { startedAt, endedAt } = order.proof;
  const show = (name) => {
    const button = (each) => h("button", { "aria-pressed": String(each === name), onclick: () => show(each).then(refocus) }, each);
    const [traces, layout] = views[name](device, startedAt, endedAt);
    const above = names.length > 1 ? h("div", { class: "actions" }, h("div", { class: "choices" }, ...names.map(button))) : undefined;
    return plot(figure, traces, { ...layout, above });
  };
  const refocus = () => figure.querySelector('[aria-pressed="true"]').focus();
  return show(["WAITING", "PRODUCING_AGAIN"].includes(device.state) ? names.at(-1) : names[0]);
}
