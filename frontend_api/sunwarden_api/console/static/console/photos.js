// Sends a photo as soon as it is taken or chosen, and shows it without leaving the page.
import { sessionHeaders } from "./api.js";
import { byId, fill, h } from "./dom.js";

// A larger file is scaled here first, since sites have poor signal. The server scales to the same.
const [SENT_WHOLE_BYTES, MAX_SIDE] = [3 * 2 ** 20, 2048];
const form = byId("camera");
const [chooser, caption] = [form.elements.file, form.elements.caption];

const say = (...content) => fill(byId("photo-status"), ...content);

async function lightened(file) {
  if (file.size <= SENT_WHOLE_BYTES && !/hei[cf]/.test(file.type)) return file;
  try {
    const image = await createImageBitmap(file);
    const scale = Math.min(MAX_SIDE / Math.max(image.width, image.height), 1);
    const canvas = h("canvas", { width: Math.round(image.width * scale), height: Math.round(image.height * scale) });
    const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "#fff", imageSmoothingQuality: "high" });
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.drawImage(image, 0, 0, canvas.width, canvas.height);
    image.close();
    return (await new Promise((resolve) => canvas.toBlob(resolve, "image/jpeg", 0.92))) ?? file;
  } catch {
    // The server will say what is wrong with it.
    return file;
  }
}

async function send(file, text) {
  const body = new FormData(form);
  // The server knows a photo that comes twice, and a deleted one may be sent again.
  body.delete("idempotency_key");
  body.set("file", await lightened(file), file.name);
  body.set("caption", text);
  say("Sending the photo…");
  const response = await fetch(form.action, { method: "POST", body, headers: sessionHeaders() }).catch(() => null);
  const html = await response?.text().catch(() => null);
  if (!html) return failed("There is no connection.", () => enqueue(file, text));
  if (response.status === 413) return failed("It is too large.");
  const page = new DOMParser().parseFromString(html, "text/html");
  const list = page.getElementById("photo-list");
  if (list) {
    fill(byId("photo-list"), ...list.childNodes);
    if (caption.value === text) caption.value = "";
    return say("The photo is saved.");
  }
  const reason = response.redirected ? "Sign in again." : (page.querySelector(".problem") ?? page.querySelector("main p"))?.textContent;
  failed(reason ?? "", response.status === 400 ? null : () => enqueue(file, text));
}

// It stays until it is dealt with, whatever becomes of later photos.
function failed(reason, retry) {
  const onclick = () => (problem.remove(), retry?.());
  const button = h("button", { type: "button", onclick }, retry ? "Try again" : "Dismiss");
  const problem = h("p", { class: "problem", role: "alert" }, `The photo was not saved. ${reason} `, button);
  say().after(problem);
}

let [queue, waiting] = [Promise.resolve(), 0];

function enqueue(file, text) {
  waiting += 1;
  queue = queue.then(() => send(file, text)).finally(() => (waiting -= 1));
}

// A photo from the camera is nowhere else, so leaving would lose it.
addEventListener("beforeunload", (event) => waiting && event.preventDefault());

// With `capture` a phone opens its camera, and without it the gallery.
function opener(label, capture) {
  const onclick = () => {
    if (capture) chooser.setAttribute("capture", capture);
    else chooser.removeAttribute("capture");
    chooser.click();
  };
  return h("button", { type: "button", onclick }, label);
}

const hasCamera = matchMedia("(pointer: coarse)").matches;
const buttons = [hasCamera && opener("Take a photo", "environment"), opener("Choose photos")];
form.querySelector("button").replaceWith(h("div", { class: "actions" }, buttons));
Object.assign(chooser, { hidden: true, multiple: true, required: false });
form.addEventListener("submit", (event) => event.preventDefault());
chooser.addEventListener("change", () => {
  for (const file of chooser.files) enqueue(file, caption.value);
  chooser.value = "";
});
form.dataset.ready = "";
