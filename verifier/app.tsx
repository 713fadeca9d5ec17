import { useEffect, useState } from 'preact/hooks';
import { FileBox } from './file-box.js';
import { Result } from './result.js';
import { type Chosen, type Outcome, run } from './run.js';

const NOTHING: Chosen = { proof: [], file: [], keys: [], policy: [], roots: [], revocation: [] };

export function App() {
  const [chosen, setChosen] = useState(NOTHING);
  const outcome = useOutcome(chosen);
  const box = (name: keyof Chosen) => ({
    files: chosen[name],
    onChange: (files: File[]) => setChosen((before) => ({ ...before, [name]: files })),
  });

  return (
    <>
      <div class="inputs">
        <section>
          <h2>What you were given</h2>
          <FileBox label="The proof" takesMany {...box('proof')}>
            A proof, an evidence bundle, a receipt, a certificate of erasure, or a log with its checkpoint.
          </FileBox>
          <FileBox label="The file itself" {...box('file')}>
            For an evidence bundle or a delivery receipt. It can be of any size.
          </FileBox>
        </section>
        <section>
          <h2>Whom you trust</h2>
          <FileBox label="The vault's keys" {...box('keys')}>
            Your own copy, as JSON or PEM. No key is ever taken from a proof.
          </FileBox>
          <FileBox label="Revocation" isOptional {...box('revocation')}>
            If one of those keys was stolen. It then counts only for what the log held before.
          </FileBox>
          <FileBox label="Witness policy" isOptional {...box('policy')}>
            The witnesses that must have cosigned the log.
          </FileBox>
          <FileBox label="Timestamp roots" isOptional {...box('roots')}>
            The certificates of authorities, one of which must have stamped it.
          </FileBox>
        </section>
      </div>
      <Result outcome={outcome} />
    </>
  );
}

/** An outcome is shown only beside the very files that it is about. */
function useOutcome(chosen: Chosen): Outcome {
  const [last, setLast] = useState<{ about: Chosen; outcome: Outcome }>();
  useEffect(() => {
    const running = new AbortController();
    const { signal } = running;
    const show = (outcome: Outcome) => signal.aborted || setLast({ about: chosen, outcome });
    run(chosen, { signal, progress: (fraction) => show({ state: 'working', fraction }) }).then(show);
    return () => running.abort();
  }, [chosen]);
  return last?.about === chosen ? last.outcome : { state: 'working' };
}
