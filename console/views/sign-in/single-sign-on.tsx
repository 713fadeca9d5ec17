import { signal } from '@preact/signals';
import { Building2 } from 'lucide-preact';
import { useState } from 'preact/hooks';
import { type ResultOf, transport } from '../../api/index.js';
import { useLoad } from '../../hooks/use-load.js';
import { Doorway } from '../../shell/doorway.js';
import { navigate } from '../../state/router.js';
import { refreshAccount } from '../../state/session.js';
import { explain } from '../../text/errors.js';
import { Button, Loading, Notice } from '../../ui/index.js';

/** Under this name the tab remembers the console's address while it is away at the identity provider. */
const WAY_BACK = 'cryptguard-way-back';

/** The query with which the identity provider has just sent the browser back. */
export const providerAnswer = signal(takeAnswer());

const failure = signal<unknown>(undefined);

/** The code leaves the address bar at once. An answer that this tab is not waiting for is dropped. */
function takeAnswer(): { query: string; wayBack: string } | undefined {
  const query = location.search;
  if (!new URLSearchParams(query).has('state')) return undefined;
  history.replaceState(null, '', location.pathname);
  const wayBack = sessionStorage.getItem(WAY_BACK);
  sessionStorage.removeItem(WAY_BACK);
  return wayBack === null ? undefined : { query, wayBack };
}

/** Shows nothing where the vault has no identity provider. */
export function SingleSignOnButton() {
  const options = useLoad(() => transport.call<ResultOf<'getSignInOptions'>>('GET', '/v1/sign-in'));
  const [busy, setBusy] = useState(false);

  async function begin() {
    setBusy(true);
    failure.value = undefined;
    try {
      const { url } = await transport.call<ResultOf<'beginSingleSignOn'>>('POST', '/v1/sign-in/sso');
      sessionStorage.setItem(WAY_BACK, location.hash.slice(1));
      location.assign(url);
    } catch (error) {
      failure.value = error;
    }
    setBusy(false);
  }

  if (!options.data?.singleSignOn) return null;
  return (
    <>
      <p class="divider">or</p>
      {failure.value !== undefined && <Notice tone="danger">{explain(failure.value)}</Notice>}
      <Button icon={Building2} busy={busy} onClick={begin}>
        Use single sign-on
      </Button>
    </>
  );
}

export function FinishSingleSignOn({ answer }: { answer: { query: string; wayBack: string } }) {
  useLoad(async () => {
    if (answer.wayBack) navigate(answer.wayBack, { replace: true });
    try {
      await transport.call('POST', '/v1/sign-in/sso/answer', { json: { query: answer.query } });
      await refreshAccount();
    } catch (error) {
      failure.value = error;
    }
    providerAnswer.value = undefined;
  });

  return (
    <Doorway title="Signing in">
      <Loading />
    </Doorway>
  );
}
