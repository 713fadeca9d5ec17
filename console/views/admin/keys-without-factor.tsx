import type { ApiKey } from '../../api/index.js';
import { Dialog, openDialog } from '../../ui/index.js';

/** After a change that makes people need a second factor. */
export function warnOfKeysWithoutFactor(keys: ApiKey[] = []): void {
  if (keys.length === 0) return;
  openDialog(
    <Dialog title="These API keys still work">
      <p>An API key needs no second factor. Open its owner's page to revoke one that should end.</p>
      <ul class="admin-list">
        {keys.map(({ id, userId, name }) => (
          <li key={id}>
            <a href={`#/people/${userId}`}>{name}</a>
          </li>
        ))}
      </ul>
    </Dialog>,
  );
}
