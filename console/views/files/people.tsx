import { useId, useState } from 'preact/hooks';
import { all, api, type Department } from '../../api/index.js';
import { useLoad } from '../../hooks/use-load.js';
import { useSettled } from '../../hooks/use-settled.js';
import { me } from '../../state/session.js';
import { Field } from '../../ui/index.js';

const MAX_IDS = 200;

/** Gives the name behind each of these ids. */
export function useNames(ids: (string | undefined)[]): (id: string | undefined) => string {
  const others = [...new Set(ids)].filter((id) => id !== undefined && id !== me().id).slice(0, MAX_IDS) as string[];
  const people = useLoad(async () => (others.length > 0 ? all(api.people({ ids: others })) : []), others);
  return (id) => {
    if (id === me().id) return 'You';
    const person = people.data?.find((found) => found.id === id);
    return person?.name ?? person?.email ?? (people.data ? 'A former member' : '…');
  };
}

/** Suggests colleagues and departments as one types. `id` is set once the text names one of them. */
export function useSubjectField(label: string, departments: Department[] = []) {
  const listId = useId();
  const [typed, setTyped] = useState('');
  const text = typed.trim();
  const q = useSettled(text);
  const people = useLoad(async () => (q ? all(api.people({ q })) : []), [q]);
  const options = [
    ...(people.data ?? []).map(({ id, email, name }) => ({ id, value: email, note: name ?? '' })),
    ...departments.map(({ id, name }) => ({ id, value: name, note: 'Department' })),
  ];

  const field = (
    <>
      <Field label={label} list={listId} value={typed} onInput={(event) => setTyped(event.currentTarget.value)} />
      <datalist id={listId}>
        {options.map(({ id, value, note }) => (
          <option key={id} value={value} label={note} />
        ))}
      </datalist>
    </>
  );
  const id = options.find(({ value }) => value.toLowerCase() === text.toLowerCase())?.id;
  return { field, text, id, clear: () => setTyped('') };
}
