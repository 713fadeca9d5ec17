import type { Route } from '../route.js';

export const userImportRoutes: Route[] = [];
