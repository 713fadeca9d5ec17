import type { Route } from '../../state/router.js';

/** The views for admins and auditors. This file and all that it imports are fetched only for them. */
export const routes: Route[] = [];
