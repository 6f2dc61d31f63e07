// Keeps what the readings say of a job current, while the technician waits for "producing again".
import { node } from "./api.js";
import { byId, fill, h } from "./dom.js";
import { fetchAgain } from "./live.js";

const SECONDS = 10;
const section = byId("verdict");
const offline = h("p", { class: "problem" }, "This could not be brought up to date. Check the connection, or reload the page.");
let shown;

// The page is fetched only when this small answer has changed.
async function look() {
  const order = await node(section.dataset.order, "WorkOrder", "state proof { sentence wonKwh devices { sentence } }");
  // It was reopened as not mended, or completed by the office.
  if (order.state !== section.dataset.orderState) return location.reload();
  if (JSON.stringify(order) === shown) return;
  const fresh = (await fetchAgain()).getElementById("verdict");
  fresh.querySelector("noscript").remove();
  fill(section, ...fresh.childNodes);
  shown = JSON.stringify(order);
}

async function refresh() {
  if (document.hidden) return;
  try {
    await look();
    offline.remove();
  } catch {
    section.append(offline);
  }
}

setInterval(refresh, 1000 * SECONDS);
document.addEventListener("visibilitychange", refresh);
