import { api } from '../../../api/index.js';
import { useLoad } from '../../../hooks/use-load.js';
import { can } from '../../../state/session.js';
import { count } from '../../../text/format.js';
import { Loaded, Page } from '../../../ui/index.js';
import { ActivityCard } from './activity-card.js';
import { KeysCard } from './keys-card.js';
import { LogCard } from './log-card.js';
import { StorageCard } from './storage-card.js';
import { UpkeepCard } from './upkeep-card.js';
import { Verdict } from './verdict.js';
import { WitnessCard } from './witness-card.js';

export function Status() {
  if (can('audit:read')) return <WholeStatus />;
  return (
    <Page title="Status">
      <KeysCard />
    </Page>
  );
}

function WholeStatus() {
  const load = useLoad(() => api.status());
  const description = load.data && `CryptGuard ${load.data.version}, running on ${count(load.data.nodes, 'node')}.`;
  return (
    <Page title="Status" description={description}>
      <Loaded from={load}>
        {(status) => (
          <>
            <Verdict status={status} />
            <ActivityCard />
            <div class="columns admin-cards">
              <LogCard log={status.log} />
              <WitnessCard status={status} />
              <UpkeepCard status={status} />
              <StorageCard storage={status.storage} />
              <KeysCard keys={status.keys} />
            </div>
          </>
        )}
      </Loaded>
    </Page>
  );
}
