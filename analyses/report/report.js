// Draws the layers of webmap.py. Text from the data only ever becomes text nodes.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("map-data").textContent);
  const colours = data.colours;
  const map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, scrollWheelZoom: false });
  map.attributionControl.setPrefix("Leaflet");
  map.fitBounds(data.views[0][1]);
  map.once("click", () => map.scrollWheelZoom.enable());

  // Land, relief and sediments lie under everything that can be clicked.
  map.createPane("land").style.zIndex = 210;
  map.createPane("relief").style.zIndex = 220;

  function element(tag, text, className) {
    const made = document.createElement(tag);
    made.textContent = text ?? "";
    if (className) made.className = className;
    return made;
  }

  function popup(label, row) {
    const box = element("div", "", "popup");
    const table = element("table");
    for (const [column, value] of Object.entries(row)) {
      if (value === null) continue;
      const shown = column.endsWith("probability") ? chance(value) : value;
      table.insertRow().append(element("th", column.replaceAll("_", " ")), element("td", shown));
    }
    box.append(element("strong", label), table);
    return box;
  }

  const chance = (p) => (p < 0.01 ? "<1%" : p > 0.99 ? ">99%" : `${Math.round(100 * p)}%`);
  const line = (color, weight, more) => () => ({ color, weight, ...more });
  const styles = {
    land_ocean: (row) => ({
      stroke: false,
      fillOpacity: 1,
      fillColor: row.kind === "land" ? colours.land : colours.ocean,
    }),
    sediments: (row) => ({
      stroke: false,
      fillOpacity: row.sedm_code === "ocean" ? 0 : 0.55,
      fillColor: colours.sediments[row.sedm_code] ?? "#e4e4e4",
    }),
    coastline: line(colours.coast, 0.8),
    rivers: line(colours.river, 0.9),
    boundaries: line(colours.border, 0.7, { dashArray: "2 3" }),
    plates: line(colours.plate, 2.5),
    slabs: line(colours.slab, 0.8, { dashArray: "5 4" }),
    likely_faults: ({ probability: p }) => ({ color: colours.likely, weight: 3 + 9 * p, opacity: 0.7 * Math.sqrt(p) }),
    clusters: line(colours.cluster, 2, { fillOpacity: 0.08 }),
    faults: (row) => ({
      color: row.basis === "synthetic" ? colours.synthetic : colours.fault,
      weight: 1.8,
      dashArray: row.basis === "schematic" ? "7 5" : null,
    }),
  };

  function dot(at, radius, fillColor, row) {
    const synthetic = row.basis === "synthetic";
    const edge = { color: synthetic ? colours.synthetic : "#222", weight: synthetic ? 2 : 0.5 };
    return L.circleMarker(at, { radius, fillColor, fillOpacity: 0.85, ...edge });
  }

  function depthColour(depth) {
    if (depth === null) return "#bbb";
    return colours.depths[colours.depthLimits.filter((limit) => depth >= limit).length];
  }

  function ball(at, row, url) {
    if (!url) return dot(at, 7, "#fff", row).setStyle({ weight: 2 });
    const size = Math.max(10, Math.min(36, 7 * (row.magnitude ?? 5) - 22));
    return L.marker(at, { icon: L.icon({ iconUrl: url, iconSize: [size, size] }), keyboard: false });
  }

  function stressBar(at, row) {
    const bar = element("div", "", row.warning ? "shmax doubtful" : "shmax");
    bar.style.background = colours.regimes[row.regime] ?? "#8c8c8c";
    bar.style.transform = `rotate(${Number(row.shmax_deg)}deg)`;
    const icon = L.divIcon({ html: bar, className: "", iconSize: [7, 46] });
    return L.marker(at, { icon, zIndexOffset: 1000 });
  }

  const markers = {
    places: (at, row) => dot(at, 2.5, "#fff", row),
    stations: (at, row) => dot(at, 4.5, colours.station, row),
    epicenters: (at, row) =>
      dot(at, Math.max(2, 0.75 * 1.42 ** Math.min(row.magnitude ?? 3, 8)), depthColour(row.depth_km), row),
    mechanisms: ball,
    subevents: ball,
    stress: stressBar,
  };

  const switches = L.control.layers(null, null, { collapsed: false });
  const groups = {};
  for (const layer of data.layers) {
    const ground = layer.name === "land_ocean";
    const inert = ground || layer.name === "coastline" || layer.name === "boundaries";
    const features = layer.shapes.map((geometry, index) => {
      const row = Object.fromEntries(layer.columns.map((name, at) => [name, layer.rows[index][at]]));
      return { type: "Feature", geometry, properties: row, ball: layer.balls?.[index] };
    });
    groups[layer.name] = L.geoJSON(features, {
      ...(ground && { pane: "land" }),
      interactive: !inert,
      style: styles[layer.name] && ((feature) => styles[layer.name](feature.properties)),
      pointToLayer: (feature, at) => markers[layer.name](at, feature.properties, feature.ball),
      onEachFeature: (feature, drawn) =>
        inert || drawn.bindPopup(() => popup(layer.label, feature.properties), { maxWidth: 360 }),
    });
    const crowded = layer.name === "mechanisms" && features.length > 60 && groups.epicenters;
    if (!crowded && !["sediments", "places", "slabs"].includes(layer.name)) groups[layer.name].addTo(map);
  }
  // Leaflet reads a switch's name as HTML.
  const escaped = (text) => element("span", text).innerHTML;
  for (const layer of [...data.layers].reverse()) {
    switches.addOverlay(groups[layer.name], escaped(layer.label));
  }
  if (data.relief) {
    groups.relief = L.imageOverlay(data.relief.url, data.relief.bounds, { pane: "relief" });
    switches.addOverlay(groups.relief.addTo(map), "Relief");
  }
  switches.addTo(map);
  map.on("overlayadd", () => {
    for (const { name } of data.layers) if (map.hasLayer(groups[name])) groups[name].bringToFront();
  });
  L.control.scale({ imperial: false }).addTo(map);

  for (const [name, bounds] of data.views) {
    const button = element("button", name);
    button.addEventListener("click", () => map.fitBounds(bounds));
    document.getElementById("views").append(button);
  }

  function explain(title, entries, shape) {
    const group = element("span", `${title}: `);
    for (const [label, colour] of entries) {
      const swatch = element("i", "", shape);
      swatch.style.background = colour;
      group.append(swatch, `${label} `);
    }
    document.getElementById("legend").append(group);
  }
  if (groups.epicenters) {
    explain("Depth", colours.depthLabels.map((label, n) => [label, colours.depths[n]]), "round");
  }
  if (groups.stress) explain("SHmax and regime", Object.entries(colours.regimes), "bar");
  if (groups.sediments) explain("Sediments", Object.entries(colours.sediments).slice(0, 3), "");

  window.report = { map, groups };
})();
