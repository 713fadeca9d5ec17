import type { Route } from '../state/router.js';
import { can } from '../state/session.js';
import { routes as accountRoutes } from '../views/account/index.js';
import { memberRoutes } from '../views/index.js';

const ADMIN_PERMISSIONS = ['users:manage', 'audit:read', 'keys:manage', 'documents:hold', 'watermarks:trace'];

/** The routes that this person's role can use. Members never fetch the admin views. */
export async function loadRoutes(): Promise<Route[]> {
  const adminRoutes = can(...ADMIN_PERMISSIONS) ? (await import('../views/admin/index.js')).routes : [];
  const routes = [...memberRoutes(), ...adminRoutes, ...accountRoutes];
  return routes.filter(({ permissions }) => !permissions || can(...permissions));
}
