import { useLoad } from '../hooks/use-load.js';
import { account, refreshAccount } from '../state/session.js';
import { Failure, Loading } from '../ui/index.js';
import { SignIn } from '../views/sign-in/index.js';
import { Workspace } from './workspace.js';

export function App() {
  const first = useLoad(refreshAccount);
  if (account.value === undefined) {
    return <main>{first.error ? <Failure error={first.error} retry={first.reload} /> : <Loading />}</main>;
  }
  if (account.value === null || account.value.pending) return <SignIn />;
  return <Workspace key={account.value.id} />;
}
