/** All the blends of some vectors, for least-squares fitting. Keeps an orthonormal basis by Gram-Schmidt. */
export class Span {
  readonly #basis: number[][] = [];

  add(vector: readonly number[]): void {
    const novel = this.remainder(vector);
    const length = Math.sqrt(dot(novel, novel));
    // Anything shorter is rounding noise: the vector was in the span already.
    if (length > 1e-6) this.#basis.push(novel.map((value) => value / length));
  }

  /** What is left of a vector once the closest blend is taken away. */
  remainder(vector: readonly number[]): readonly number[] {
    return this.#basis.reduce((rest: readonly number[], unit) => {
      const amount = dot(rest, unit);
      return rest.map((value, index) => value - amount * (unit[index] as number));
    }, vector);
  }
}

function dot(a: readonly number[], b: readonly number[]): number {
  return a.reduce((sum, value, index) => sum + value * (b[index] as number), 0);
}
