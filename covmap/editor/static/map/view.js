// Moving the map so that the panels do not hide what matters.
const isPhone = () => window.innerWidth <= 640;

function freePart() {
  if (isPhone()) return { paddingTopLeft: [10, 70], paddingBottomRight: [10, document.querySelector(".side:not([hidden])")?.offsetHeight ?? 160] };
  return { paddingTopLeft: [296, 60], paddingBottomRight: [window.innerWidth > 1200 ? 340 : 0, 10] };
}

export const fit = (map, bounds) => map.fitBounds(bounds, { animate: false, ...freePart() });

export function keepClearOfTheSheet(map, at) {
  if (!isPhone()) return;
  const { paddingTopLeft, paddingBottomRight } = freePart();
  const margin = [60, 60];
  map.panInside(at, { animate: false, paddingTopLeft: L.point(paddingTopLeft).add(margin), paddingBottomRight: L.point(paddingBottomRight).add(margin) });
}
