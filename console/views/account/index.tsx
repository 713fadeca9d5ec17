import { KeyRound, UserRound } from 'lucide-preact';
import type { Route } from '../../state/router.js';
import { ApiKeys } from './api-keys.js';
import { Overview } from './overview.js';
import './account.css';

/** One's own account. */
export const routes: Route[] = [
  { path: '/account', view: Overview, nav: { label: 'Account', icon: UserRound, group: 'You' } },
  { path: '/account/api-keys', view: ApiKeys, nav: { label: 'API keys', icon: KeyRound, group: 'You' } },
];
