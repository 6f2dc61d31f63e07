// Days are ISO dates and times are the plant's wall clock, whatever the browser's zone.

const DAY = 86_400_000;
const written = (options) => {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options });
  // The rest of the console has three letters for every month.
  return (day) => format.format(Date.parse(day)).replace("Sept", "Sep");
};

export const addDays = (day, count) => new Date(Date.parse(day) + count * DAY).toISOString().slice(0, 10);
export const daysBetween = (first, last) => (Date.parse(last) - Date.parse(first)) / DAY;
export const dayName = written({ day: "numeric", month: "short", year: "numeric" });
export const shortDayName = written({ day: "numeric", month: "short" });
export const monthName = written({ month: "short", year: "numeric" });

export function addMonths(day, count) {
  const moved = new Date(day);
  moved.setUTCMonth(moved.getUTCMonth() + count);
  return moved.toISOString().slice(0, 10);
}

// Sweden writes dates in ISO's order.
export function wallClock(zone) {
  // Not every browser takes an offset for a zone.
  const [, sign, hours, minutes] = /^UTC([+-])(\d\d):(\d\d)$/.exec(zone) ?? [];
  const [timeZone, shift] = sign ? ["UTC", `${sign}1` * (60 * hours + +minutes) * 60_000] : [zone, 0];
  const format = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" });
  return (moment) => format.format(new Date(moment).getTime() + shift);
}

export function timesOf({ start, stepSeconds }, count, zone) {
  const [clock, began] = [wallClock(zone), Date.parse(start)];
  const at = (n) => (1000 * stepSeconds === DAY ? addDays(start.slice(0, 10), n) : clock(began + 1000 * n * stepSeconds));
  return Array.from({ length: count }, (_, n) => at(n));
}
