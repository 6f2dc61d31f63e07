// What every signed-in page runs. The rest is fetched by the pages that need it.
import { all, byId, fill, h } from "./dom.js";
import { enhance } from "./enhance.js";
import { follow } from "./live.js";

// A figure is either drawn, or says why not.
async function draw(figure, module) {
  try {
    await (await module).draw(figure);
  } catch (error) {
    fill(figure, h("p", { class: "empty" }, `This could not be drawn. ${error.message}`));
  }
  figure.dataset.drawn = "";
}

enhance(document);
follow();
// Heat maps go first: they need no chart library, and loading that would hold them up.
const heatMaps = all("[data-heat-map]").map((figure) => draw(figure, import("./charts/heat_map.js")));
Promise.all(heatMaps).then(() => all("[data-chart]").forEach((figure) => draw(figure, import("./charts/index.js"))));
if (byId("upload")) import("./upload.js");
if (byId("camera")) import("./photos.js");
if (byId("verdict")) import("./verdict.js");
if (document.querySelector(".ticks[data-order]")) import("./ticks.js");

const menu = document.querySelector(".menu");
addEventListener("click", ({ target }) => menu.contains(target) || (menu.open = false));
addEventListener("keydown", ({ key }) => key === "Escape" && (menu.open = false));
