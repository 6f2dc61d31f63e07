// Keeps a page current. Its `data-live` parts are fetched anew when an alarm changes, and
// `data-follows` parts along with them. While it has a `data-pending`, it is asked for again.
import { meta, open, sessionHeaders } from "./api.js";
import { all, byId, fill } from "./dom.js";
import { enhance } from "./enhance.js";

const EVENTS = "subscription ($after: String) { alarmEvents(after: $after) { cursor } }";
const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, 1000 * seconds));

export function follow() {
  const onward = document.querySelector("a[data-go]");
  if (onward) location.replace(onward.href);
  // A role that may not follow alarms is given no cursor.
  if (document.querySelector("[data-live]") && meta("alarm-cursor")) listen(meta("alarm-cursor"));
  if (document.querySelector("[data-pending]")) awaitWork();
}

export async function fetchAgain() {
  const response = await fetch(location.href, { headers: sessionHeaders() }).catch(() => null);
  // The session has ended, and the page will ask for a sign-in.
  if (response?.redirected) location.reload();
  return response?.ok ? new DOMParser().parseFromString(await response.text(), "text/html") : null;
}

function swapIn(page) {
  const focused = document.activeElement;
  for (const part of all("[data-live], [data-follows]")) {
    const fresh = page.getElementById(part.id);
    if (!fresh) continue;
    const hadFocus = part.contains(focused);
    part.replaceChildren(...fresh.childNodes);
    enhance(part);
    if (hadFocus) all("a, button", part).find((each) => each.href === focused.href)?.focus({ preventScroll: true });
  }
}

async function awaitWork() {
  for (let seconds = 0.5; ; seconds = Math.min(seconds * 1.2, 5)) {
    await pause(seconds);
    const page = await fetchAgain();
    if (page && !page.querySelector("[data-pending]")) return location.reload();
    if (page) swapIn(page);
  }
}

let [isStale, isRefreshing] = [false, false];

// A burst of changes costs a fetch every other second, and none while the tab is hidden.
async function refresh() {
  isStale = true;
  if (isRefreshing) return;
  isRefreshing = true;
  while (isStale) {
    const page = document.hidden ? null : ((isStale = false), await fetchAgain());
    if (page) swapIn(page);
    else isStale = true;
    await pause(2);
  }
  isRefreshing = false;
}

function listen(cursor, patience = 1) {
  const say = (text, mood = "") => {
    if (byId("connection")) fill(byId("connection"), text).className = `tag ${mood}`;
  };
  const end = open(EVENTS, { after: cursor }, async ({ type, payload }) => {
    if (type === "connection_ack") say("Live", "good");
    else if (type === "next" && payload.data) {
      [cursor, patience] = [payload.data.alarmEvents.cursor, 1];
      refresh();
    } else if (["closed", "error", "complete"].includes(type)) {
      end();
      say("Reconnecting…", "warning");
      await pause(patience);
      await fetchAgain();
      listen(cursor, Math.min(2 * patience, 30));
    }
  });
}
