import type { Route } from '../state/router.js';

/** The views for members. */
export const routes: Route[] = [];
