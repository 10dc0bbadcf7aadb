"use strict";
for (const [id, spec] of Object.entries(JSON.parse(document.getElementById("data").textContent))) {
  vegaEmbed(`#${id}`, spec, { actions: false, renderer: "svg" });
}
