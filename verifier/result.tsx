import { useEffect, useRef, useState } from 'preact/hooks';
import type { Table, Verdict } from '../src/audit/offline/verdict.js';
import { counted, printable } from '../src/text/printable.js';
import type { Outcome } from './run.js';

const ROWS_AT_ONCE = 200;
const TIME = /(\d{4}-\d\d-\d\dT[\d:.]+Z)/;

export function Result({ outcome }: { outcome: Outcome }) {
  const { tone, title, text } = headlineOf(outcome);
  const headline = useRef<HTMLDivElement>(null);
  // On a narrow screen the result lies below all the boxes.
  useEffect(() => {
    if (tone !== 'quiet') headline.current?.scrollIntoView({ block: 'nearest' });
  }, [outcome]);
  return (
    <section class="result" aria-label="Result">
      <div ref={headline} class={`headline ${tone}`} role="status">
        <h2>{title}</h2>
        {text && <p>{readable(text)}</p>}
      </div>
      {outcome.state === 'working' && <progress aria-label="Read so far" value={outcome.fraction} />}
      {outcome.state === 'verified' && <Details {...outcome.verdict} />}
    </section>
  );
}

function headlineOf(outcome: Outcome): { tone: string; title: string; text?: string } {
  switch (outcome.state) {
    case 'waiting':
      return { tone: 'quiet', title: 'Nothing checked yet', text: outcome.message };
    case 'working':
      return { tone: 'quiet', title: 'Checking…' };
    case 'unable':
      return { tone: 'warning', title: 'Cannot be checked', text: outcome.message };
    case 'refuted':
      return { tone: 'danger', title: 'Not verified', text: outcome.message };
    case 'verified': {
      const { isPartial, proven } = outcome.verdict;
      if (!isPartial) return { tone: 'good', title: 'Verified', text: proven[0] };
      return { tone: 'warning', title: 'The proof holds, but your file was not checked', text: proven[0] };
    }
  }
}

function Details({ proven, vouched, notProven, table }: Verdict) {
  return (
    <div class="details">
      <Sentences title="Also proven" sentences={proven.slice(1)} />
      <Sentences title="Who vouches for it" sentences={['The vault, by one of the keys that you gave.', ...vouched]} />
      <Sentences title="Not proven" sentences={notProven} />
      {table && <Entries {...table} />}
    </div>
  );
}

function Sentences({ title, sentences }: { title: string; sentences: string[] }) {
  if (sentences.length === 0) return null;
  return (
    <section aria-label={title}>
      <h3>{title}</h3>
      <ul>
        {sentences.map((sentence) => (
          <li key={sentence}>{readable(sentence)}</li>
        ))}
      </ul>
    </section>
  );
}

function Entries({ title, heading, rows }: Table) {
  const [shown, setShown] = useState(ROWS_AT_ONCE);
  return (
    <section>
      <h3>{printable(title).replace(/:$/, '')}</h3>
      <table>
        <thead>
          <tr>
            {heading.map((name) => (
              <th key={name}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, shown).map((row) => (
            <tr key={row.join()}>
              {heading.map((name, n) => (
                <td key={name} data-name={name}>
                  {readable(row[n])}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {rows.length > shown && (
        <button type="button" onClick={() => setShown(shown + ROWS_AT_ONCE)}>
          Show more of {counted(rows.length, 'entry', 'entries')}
        </button>
      )}
    </section>
  );
}

/** The checks write times for programs too. Here they are for people, and stay on one line. */
function readable(text: unknown) {
  const parts = printable(text).split(TIME);
  return parts.map((part, n) =>
    n % 2 === 0 ? part : <time key={part} dateTime={part}>{`${part.replace('T', ' ').slice(0, -1)} UTC`}</time>,
  );
}
