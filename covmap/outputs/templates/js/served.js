// What `covmap view` adds to a map.html of any age: tiles and values from the GeoTIFFs beside it.
import { byId } from "./dom.js";
import { cellList, factSheet } from "./facts.js";

async function addFullResolution({ map, overlay, cellsAt }) {
  const { rasters, bounds, zooms } = await (await fetch("covmap-rasters")).json();
  const chosen = () => ({ band: byId("band")?.value ?? "", layer: byId("layer").value });
  const tiles = L.tileLayer("", { bounds, minZoom: zooms[0], maxZoom: zooms[1], noWrap: true, zIndex: 5, className: "theme full" });

  // The page's own picture stays for a layer without a file, and where the whole map is under a tile.
  function show() {
    const { band, layer } = chosen();
    const hasFile = rasters[band]?.includes(layer) && map.getZoom() >= zooms[0];
    const opacity = byId("opacity").value;
    overlay.setOpacity(hasFile ? 0 : opacity);
    if (hasFile) tiles.setUrl(`covmap-tiles/{z}/{x}/{y}.png?${new URLSearchParams(chosen())}`).setOpacity(opacity).addTo(map);
    else tiles.remove();
  }
  for (const id of ["layer", "band"]) byId(id)?.addEventListener("change", show);
  byId("markers")?.addEventListener("change", show);
  byId("opacity").addEventListener("input", show);
  map.on("zoomend", show);
  byId("overview")?.remove();
  show();

  map.off("click").on("click", async ({ latlng }) => {
    map.closePopup();
    const query = new URLSearchParams({ ...chosen(), lat: latlng.lat, lon: latlng.lng });
    const facts = await fetch(`covmap-spot?${query}`).then((reply) => reply.json()).catch(() => [["covmap view has stopped", " "]]);
    const sheet = factSheet(`${latlng.lat.toFixed(5)}, ${latlng.wrap().lng.toFixed(5)}`, facts.length ? facts : [["Not computed here", " "]]);
    const cells = (await cellsAt?.(latlng)) ?? [];
    if (cells.length > 1) sheet.append(cellList(cells));
    sheet.id = "readout";
    L.popup({ minWidth: 170 }).setLatLng(latlng).setContent(sheet).openOn(map);
  });
}

addFullResolution(window.covmap);
