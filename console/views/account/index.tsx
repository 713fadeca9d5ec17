import type { Route } from '../../state/router.js';

/** One's own account. */
export const routes: Route[] = [];
