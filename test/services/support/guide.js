import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect } from 'vitest';
import { tempDir } from '../../support/environment.js';
import { blocksOf, shellIn } from '../../support/manual.js';

/** All that may differ between a page and a run. Everything else must be the same, word for word. */
const VARYING = {
  id: /\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b/g,
  time: /\b\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?Z?)?/g,
  'key or token': /[\w-]{43,}/g,
  'first password': /\b[A-Za-z0-9]{20}$/gm,
  // Background jobs add entries of their own.
  'size of the log': /\b\d+(?= entries| were signed)|(?<=among entries 0 to )\d+/g,
  'index of an entry': /(?<=<id> +)\d+$/gm,
  'width of a column': / {2,}/g,
};

/** A command that has taken five seconds says how far it is. That is up to the machine, so no page shows it. */
const PROGRESS = /^[^:\n]+: [\d,]+( bytes?)? of [\d,]+( bytes?)?\n/gm;

export function masked(text) {
  return Object.entries(VARYING).reduce((rest, [name, pattern]) => rest.replace(pattern, `<${name}>`), text);
}

/** A `$ ` line of a `console` block is a command, and the lines up to the next one are what it prints. */
function stepsOf(path) {
  return blocksOf(path, 'console').flatMap(({ text, start }) => {
    expect(text, `A console block of ${path}`).toMatch(/^\$ /);
    return [...text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/dgm)].map((match) => ({
      command: match[1],
      shown: match[2],
      start: start + match.indices[2][0],
    }));
  });
}

/** Someone who follows a guide from the top, in a folder of their own. */
export class Reader {
  cwd = tempDir();
  env = {};
  #shell = shellIn(this.cwd);
  #done = [];

  /**
   * @param path The guide.
   * @param options.places Each address or path of the page, with the one that stands in for it here.
   * @param options.settle Awaited before each command, as the moment that a person takes to type it.
   */
  constructor(path, { places, settle }) {
    Object.assign(this, { path, places, settle, steps: stepsOf(path) });
  }

  /** Text of the page, as it must be here. It throws rather than let it reach another host or this machine's own files. */
  here(text) {
    const longestFirst = Object.keys(this.places).sort((a, b) => b.length - a.length);
    const anyPlace = new RegExp(longestFirst.map((place) => place.replace(/[.?]/g, '\\$&')).join('|'), 'g');
    expect(text.replace(anyPlace, 'here'), 'Without a stand-in').not.toMatch(
      /:\/\/|(^|[\s=>])\/(etc|opt|srv|usr|var)\b/,
    );
    return text.replace(anyPlace, (place) => this.places[place]);
  }

  /** Text from here, as the page would have it. */
  onThePage(text) {
    const longestFirst = Object.entries(this.places).sort(([, a], [, b]) => b.length - a.length);
    return longestFirst.reduce((rest, [place, standIn]) => rest.replaceAll(standIn, place), text);
  }

  /** Runs the commands that come before the next one which begins with `start`. */
  async runUntil(start) {
    while (!this.steps[0].command.startsWith(start)) await this.#runNext();
  }

  /** Runs that one too, with `typed` as the answers to its prompts. Resolves with what it printed. */
  async run(start, ...typed) {
    await this.runUntil(start);
    return this.#runNext(typed.map((line) => `${line}\n`).join(''));
  }

  /** Runs the rest, and compares the page with what was printed. `vitest --update` writes the differences into it. */
  async finish() {
    while (this.steps.length > 0) await this.#runNext();
    let page = readFileSync(this.path, 'utf8');
    for (const { start, shown, printed } of this.#done.reverse()) {
      if (masked(printed) !== masked(shown)) page = page.slice(0, start) + printed + page.slice(start + shown.length);
    }
    await expect(page).toMatchFileSnapshot(resolve(this.path));
  }

  async #runNext(input) {
    const step = this.steps.shift();
    await this.settle?.();
    const { code, stdout } = await this.#shell(`exec 2>&1\n${this.here(step.command)}`, {
      env: this.env,
      input,
    });
    const output = stdout.replace(PROGRESS, '');
    const printed = this.onThePage(output) + (code === 0 ? '' : `[exit code ${code}]\n`);
    this.#done.push({ ...step, printed });
    return output;
  }
}
