const EXTENSION = /(\.tar)?\.[^.\s]{1,16}$/u;

/** As much of a file name as `fits`, with its extension. It is cut between characters as a reader sees them. */
export function shortened(name: string, fits: (candidate: string) => boolean): string {
  if (fits(name)) return name;
  const extension = EXTENSION.exec(name)?.[0] ?? '';
  const stem = name.slice(0, name.length - extension.length);
  const characters = Array.from(new Intl.Segmenter().segment(stem), ({ segment }) => segment);
  const keeping = (count: number) => (characters.slice(0, count).join('') || '_') + extension;

  let fitting = 0;
  let tooMany = characters.length;
  while (tooMany - fitting > 1) {
    const middle = Math.floor((fitting + tooMany) / 2);
    if (fits(keeping(middle))) fitting = middle;
    else tooMany = middle;
  }
  return keeping(fitting);
}
