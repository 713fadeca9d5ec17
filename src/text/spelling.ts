/** The candidate that `word` is most likely a slip for, if at most `maxSlips` slips lie between them. */
export function nearest<T extends string>(word: string, candidates: readonly T[], maxSlips: number): T | undefined {
  return candidates
    .filter((candidate) => Math.abs(candidate.length - word.length) <= maxSlips)
    .map((candidate) => ({ candidate, slips: slipsBetween(word, candidate) }))
    .filter(({ slips }) => slips <= maxSlips)
    .sort((a, b) => a.slips - b.slips)[0]?.candidate;
}

/** A slip is a letter added, dropped or changed, or two neighbours swapped. */
function slipsBetween(a: string, b: string): number {
  const table: number[][] = [];
  const at = (i: number, j: number) => (i === 0 || j === 0 ? i + j : (table[i]?.[j] as number));
  for (let i = 1; i <= a.length; i++) {
    const row: number[] = [];
    table[i] = row;
    for (let j = 1; j <= b.length; j++) {
      const changed = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      row[j] = Math.min(changed, at(i - 1, j) + 1, at(i, j - 1) + 1, isSwap ? at(i - 2, j - 2) + 1 : changed);
    }
  }
  return at(a.length, b.length);
}
