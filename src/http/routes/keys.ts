import type { Route } from '../route.js';

export const keyRoutes: Route[] = [];
