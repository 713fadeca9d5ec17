import { useLoad } from '../../hooks/use-load.js';
import { me, refreshAccount } from '../../state/session.js';
import { formatBytes } from '../../text/format.js';
import { Card, Facts, Notice, Page } from '../../ui/index.js';
import { Security } from './security.js';
import { Sessions, useSessions } from './sessions.js';

const NEARLY_FULL = 0.9;

export function Overview() {
  // Every upload changes the room that is used.
  useLoad(refreshAccount);
  const sessions = useSessions();
  const { name, email, role, departments, issuer } = me();

  return (
    <Page title="Account">
      <div class="columns account-cards">
        <Card title="Profile" description={`${issuer ? 'Your organisation' : 'An admin'} can change these.`}>
          <Facts
            facts={{
              Name: name,
              Email: email,
              Role: role,
              Departments: departments.map((department) => department.name).join(', ') || 'None',
            }}
          />
        </Card>
        <Storage />
      </div>
      <Security onSessionsEnded={sessions.reload} />
      <Sessions sessions={sessions} />
    </Page>
  );
}

function Storage() {
  const { usedBytes, quotaBytes } = me();
  const used = formatBytes(usedBytes);
  return (
    <Card title="Storage" description="Your uploads count, with their earlier versions and those in the trash.">
      {quotaBytes === null ? (
        <p>{used} used. You have no limit.</p>
      ) : (
        <>
          <p>
            {used} of {formatBytes(quotaBytes)} used.
          </p>
          <progress aria-label="Storage used" max={1} value={quotaBytes === 0 ? 1 : usedBytes / quotaBytes} />
          {usedBytes >= quotaBytes * NEARLY_FULL && (
            <Notice tone="warning">Little or no room is left. Empty the trash, or ask an admin for more.</Notice>
          )}
        </>
      )}
    </Card>
  );
}
