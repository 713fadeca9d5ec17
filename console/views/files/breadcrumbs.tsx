import { ChevronRight } from 'lucide-preact';
import { folderAddress, homePath, isAtHome } from './addresses.js';
import { type Entry, ROOT_ID, shownName } from './entry.js';

export function titleOf(folder: Pick<Entry, 'name' | 'path'>): string {
  return folder.path === homePath() ? 'My files' : shownName(folder);
}

/** A path for people, who know their private folder as "My files". */
export function placeName(path: string): string {
  if (path === '/') return 'All folders';
  const short = isAtHome(path) ? `My files${path.slice(homePath()?.length)}` : path.slice(1);
  return shownName({ name: short.replaceAll('/', ' / ') });
}

/** The folders above this one, from the top down. */
function stepsTo({ path, ancestorIds = [] }: Entry) {
  const names = (path ?? '').split('/');
  const steps = ancestorIds.map((id, depth) => ({
    id,
    name: names[depth] ?? '',
    path: names.slice(0, depth + 1).join('/') || '/',
  }));
  return isAtHome(path) ? steps.filter((step) => step.id === ROOT_ID || isAtHome(step.path)) : steps;
}

/** With `onPick`, the steps are buttons, and the address stays. */
export function Breadcrumbs({ folder, onPick }: { folder: Entry; onPick?(id: string): void }) {
  const steps = stepsTo(folder);
  if (steps.length === 0) return <div class="breadcrumbs" />;
  return (
    <nav class="breadcrumbs" aria-label={onPick ? 'Folders above the chosen one' : 'Folders above'}>
      <ol>
        {steps.map((step) => (
          <li key={step.id}>
            {onPick ? (
              <button type="button" class="clip" onClick={() => onPick(step.id)}>
                {titleOf(step)}
              </button>
            ) : (
              <a class="clip" href={`#${folderAddress(step)}`}>
                {titleOf(step)}
              </a>
            )}
            <ChevronRight />
          </li>
        ))}
      </ol>
    </nav>
  );
}
