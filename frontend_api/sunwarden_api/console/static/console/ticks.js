// Saves a checklist's tick at once, without leaving the page. One that fails is taken back.
import { post } from "./api.js";
import { h } from "./dom.js";

const TICK = "mutation ($input: TickWorkOrderInput!) { tickWorkOrder(input: $input) { errors { message } } }";
const list = document.querySelector(".ticks");
// What the server is known to have, by button.
const saved = new Map();
let queue = Promise.resolve();

async function problemOf(input) {
  try {
    const { data, errors } = await post(TICK, { input });
    const [error] = errors ?? data.tickWorkOrder.errors;
    return error?.extensions?.code === "unauthenticated" ? "Sign in again." : error?.message;
  } catch {
    return "There is no connection. Tap it again.";
  }
}

list.addEventListener("submit", (event) => {
  event.preventDefault();
  const [form, button] = [event.target, event.target.querySelector("button")];
  const isDone = button.getAttribute("aria-pressed") !== "true";
  if (!saved.has(button)) saved.set(button, !isDone);
  button.setAttribute("aria-pressed", isDone);
  button.setAttribute("aria-busy", true);
  queue = queue.then(async () => {
    const problem = await problemOf({ id: list.dataset.order, key: Number(form.elements.key.value), isDone });
    form.querySelector(".problem")?.remove();
    if (problem) form.append(h("p", { class: "problem", role: "alert" }, `This was not saved. ${problem}`));
    else saved.set(button, isDone);
    button.setAttribute("aria-pressed", saved.get(button));
    button.removeAttribute("aria-busy");
  });
});
addEventListener("beforeunload", (event) => list.querySelector("[aria-busy]") && event.preventDefault());
list.dataset.ready = "";
