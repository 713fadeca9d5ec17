import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { PERMISSIONS } from '../src/access/permissions.js';
import { ERROR_STATUS } from '../src/errors.js';

const under = (folder, ending) =>
  readdirSync(folder, { recursive: true }).flatMap((name) => (name.endsWith(ending) ? join(folder, name) : []));
const read = (path) => readFileSync(path, 'utf8');
const pages = ['README.md', 'SECURITY.md', ...under('docs', '.md')];
const manual = pages.map(read).join('\n');

it('the manual names every setting, error code and permission', () => {
  const settings = under('src', '.ts').flatMap((path) => read(path).match(/\bCRYPTGUARD_[A-Z0-9_]+/g) ?? []);
  const names = new Set([...settings, ...Object.keys(ERROR_STATUS), ...PERMISSIONS]);
  expect([...names].filter((name) => !manual.includes(name))).toEqual([]);
});

it.each(pages)('the links in %s lead somewhere', (page) => {
  const slug = (heading) =>
    heading
      .replace(/^#+ /, '')
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  const isBroken = (link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    return (
      !existsSync(target) ||
      (anchor &&
        !read(target)
          .match(/^#+ .*/gm)
          .map(slug)
          .includes(anchor))
    );
  };
  const links = [...read(page).matchAll(/\]\((?!https:)([^)]+)\)/g)].map(([, link]) => link);
  expect(links.filter(isBroken)).toEqual([]);
});
