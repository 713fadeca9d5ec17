const [WIDTH, ROW, LABELS, ROOM_FOR_VALUE] = [720, 26, 190, 70];

/** Groups of `[name, seconds]` as horizontal bars on one scale. The first of each group stands out. */
export function barChart(groups) {
  const longest = Math.max(...Object.values(groups).flatMap((bars) => bars.map(([, seconds]) => seconds)));
  const shapes = [];
  let y = 0;
  for (const [title, bars] of Object.entries(groups)) {
    y += ROW + 6;
    shapes.push(`<text x="16" y="${y}" font-weight="bold">${title}: shorter is better</text>`);
    for (const [place, [name, seconds]] of bars.entries()) {
      const length = Math.round((seconds / longest) * (WIDTH - LABELS - ROOM_FOR_VALUE));
      y += ROW;
      shapes.push(
        `<text x="${LABELS - 10}" y="${y}" text-anchor="end">${name}</text>`,
        `<rect x="${LABELS}" y="${y - 14}" width="${length}" height="18" fill="${place === 0 ? '#2f66b3' : '#aab2bd'}"/>`,
        `<text x="${LABELS + length + 8}" y="${y}">${seconds.toFixed(2)} s</text>`,
      );
    }
  }
  const frame = `xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 20}" font-family="sans-serif" font-size="13"`;
  return `<svg ${frame}>\n<rect width="100%" height="100%" fill="#fff"/>\n${shapes.join('\n')}\n</svg>\n`;
}
