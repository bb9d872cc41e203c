function asButton(cell) {
  const button = Object.assign(document.createElement("button"), { type: "button", textContent: cell.textContent });
  cell.replaceChildren(button);
  return button;
}

// Makes a change's name a button that opens its curves. Only numbers and our own words go into the drawing.
function offerCurve(row, revenueName) {
  const button = asButton(row.cells[0]);
  button.ariaExpanded = "false";
  button.addEventListener("click", () => {
    const opens = button.ariaExpanded === "false";
    button.ariaExpanded = String(opens);
    if (!opens) return row.querySelector(".curve").remove();
    const [expected, bids, ...series] = JSON.parse(row.dataset.curve);
    const figures = expected.map((text) => text.split(" "));
    const [today, advised] = figures.map(([bid]) => bid);
    const lines = figures.map((own, at) => `<li>${at ? "New bid" : "Today"}, at ${own[0]}: <b>${own[1]}</b> clicks,
      spend <b>${own[2]}</b>, ${revenueName} <b>${own[3]}</b> a day`);
    row.lastElementChild.insertAdjacentHTML(
      "beforeend",
      `<div class="curve"><ul>${lines.join("")}</ul>
      ${curveSvg(revenueName, today, advised, bids, ...series.slice(0, 3))}
      ${curveSvg("spend", today, advised, bids, ...series.slice(3))}
      <br><small>The band is the 95% interval. The grey line is today's bid, and the dashed one the new bid.</small></div>`,
    );
  });
}

function curveSvg(name, today, advised, bids, mean, low, high) {
  const [left, right, top, bottom] = [48, 294, 22, 130];
  const [topBid, most] = [bids.at(-1), Math.max(...high) || 1];
  const x = (bid) => left + ((right - left) * bid) / topBid;
  const points = (values) => values.map((value, at) => `${x(bids[at])},${bottom - ((bottom - top) * value) / most}`);
  const upright = (bid, look) => `<path d="M${x(bid)} ${top}V${bottom}" ${look}/>`;
  const text = (words, atX, atY, anchor) => `<text x="${atX}" y="${atY}" text-anchor="${anchor}">${words}</text>`;
  return `<svg viewBox="0 0 320 150" role="img" aria-label="${name} against the bid">
    <polygon points="${[...points(low), ...points(high).reverse()].join(" ")}" fill="#0072b2" opacity="0.18"/>
    <polyline points="${points(mean).join(" ")}" fill="none" stroke="#0072b2" stroke-width="2"/>
    <path d="M${left} ${top}V${bottom}H${right}" fill="none" stroke="#566070"/>
    ${upright(today, 'stroke="#999"')}${upright(advised, 'stroke="#000" stroke-dasharray="4 3"')}
    ${text(`${name} a day`, left, 13, "start")}${text(most, left - 4, top + 8, "end")}${text(0, left - 4, bottom + 4, "end")}
    ${text("bid", right + 4, bottom + 4, "start")}
    ${[today, advised].map((bid) => text(bid, x(bid), bottom + 14, bid > Math.min(today, advised) ? "start" : "end")).join("")}</svg>`;
}
