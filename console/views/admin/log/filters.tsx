import { X } from 'lucide-preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { api, type Line } from '../../../api/index.js';
import { navigate } from '../../../state/router.js';
import { can } from '../../../state/session.js';
import { attempt, Button, Field, SelectField } from '../../../ui/index.js';
import { LAST_DAY } from '../days.js';
import { PathField } from '../path-field.js';
import { ACTIONS, logAddress, OUTCOMES } from './filter.js';

interface Props {
  query: URLSearchParams;
  email: string;
  onEmail(email: string): void;
  /** The lines that were found, which know the names behind the ids in the address. */
  lines: Line[];
}

export function Filters({ query, email, onEmail, lines }: Props) {
  const action = query.get('action') ?? '';
  const isOffered = action === '' || Object.values(ACTIONS).some((group) => action in group);

  const form = useRef<HTMLFormElement>(null);

  // The fields follow the address, as after the browser's Back. They are not made anew, which would drop the focus.
  useLayoutEffect(() => {
    const fields = form.current?.querySelectorAll<HTMLInputElement | HTMLSelectElement>('input, select') ?? [];
    for (const field of fields) field.value = field.name === 'email' ? email : (query.get(field.name) ?? '');
  }, [query, email]);

  function apply(event: SubmitEvent) {
    event.preventDefault();
    const data = new FormData(event.currentTarget as HTMLFormElement);
    const text = (name: string) => String(data.get(name) ?? '').trim();
    attempt(async () => {
      const item = text('path') ? await api.item(text('path')) : undefined;
      const place = item && { folderId: '', fileId: '', documentId: '', [`${item.kind}Id`]: item.id };
      onEmail(text('email'));
      navigate(
        logAddress(query, {
          action: text('action'),
          outcome: text('outcome'),
          from: text('from'),
          to: text('to'),
          ...place,
        }),
      );
    });
  }

  function clear() {
    onEmail('');
    navigate('/log');
  }

  return (
    <form ref={form} class="stack" aria-label="Filters" method="post" onSubmit={apply}>
      <div class="columns admin-filters">
        <Field label="Person's email" name="email" inputMode="email" />
        <SelectField label="Action" name="action">
          <option value="">Any</option>
          {!isOffered && <option value={action}>{lines[0]?.what ?? action}</option>}
          {Object.entries(ACTIONS).map(([heading, group]) => (
            <optgroup key={heading} label={heading}>
              {Object.entries(group).map(([value, name]) => (
                <option key={value} value={value}>
                  {name}
                </option>
              ))}
            </optgroup>
          ))}
        </SelectField>
        <SelectField label="Outcome" name="outcome">
          <option value="">Any</option>
          {Object.entries(OUTCOMES).map(([value, { name }]) => (
            <option key={value} value={value}>
              {name}
            </option>
          ))}
        </SelectField>
        <Field label="From" name="from" type="date" max={LAST_DAY} />
        <Field label="To" name="to" type="date" max={LAST_DAY} />
        {can('documents:read') && <PathField label="Folder or file" name="path" placeholder="/" />}
      </div>
      <div class="row">
        <Button type="submit" variant="primary">
          Filter
        </Button>
        <Narrowings query={query} lines={lines} />
        {(email !== '' || query.size > 0) && (
          <Button variant="quiet" onClick={clear}>
            Clear all
          </Button>
        )}
      </div>
    </form>
  );
}

const NOUNS = { userId: 'Person', folderId: 'Folder or file', fileId: 'File', documentId: 'Document' };

/** The filters by id, each as a button that removes it. */
function Narrowings({ query, lines }: Pick<Props, 'query' | 'lines'>) {
  const nameOf = (id: string) =>
    lines.find(({ entry }) => entry.userId === id)?.who ??
    lines.find(({ target }) => target?.id === id)?.target?.name ??
    `…${id.slice(-8)}`;
  return (
    <>
      {Object.entries(NOUNS).map(([key, noun]) => {
        const id = query.get(key);
        return (
          id && (
            <button
              key={key}
              type="button"
              class="button plain admin-chip"
              title="Remove this filter"
              onClick={() => navigate(logAddress(query, { [key]: '' }))}
            >
              <span class="clip">
                {noun}: <bdi>{nameOf(id)}</bdi>
              </span>
              <X />
            </button>
          )
        );
      })}
    </>
  );
}
