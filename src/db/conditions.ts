/** A WHERE clause of tests that apply only where a value is given. Values travel as parameters, never in the text. */
export class Conditions {
  private readonly tests: string[] = [];

  /** `values` starts with those that the rest of the query uses. */
  constructor(readonly values: unknown[] = []) {}

  /** `?` in `test` stands for the value. */
  add(test: string, value: unknown): void {
    if (value === undefined) return;
    this.values.push(value);
    this.tests.push(test.replace('?', () => `$${this.values.length}`));
  }

  get text(): string {
    return this.tests.join(' and ') || 'true';
  }
}
