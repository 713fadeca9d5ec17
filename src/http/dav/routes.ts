import type { Permission } from '../../access/permissions.js';
import type { Action } from '../../audit/entry.js';
import { type Route, route } from '../routing/route.js';
import { DAV_PATH } from './addresses.js';
import { showFailure } from './failures.js';
import { get } from './get.js';
import { lock, unlock } from './lock.js';
import { propfind } from './propfind.js';
import { proppatch } from './proppatch.js';
import { mkcol, put } from './put.js';
import { copy, move, remove } from './rearrange.js';
import { beginVisit, type Visit } from './visit.js';

// WebDAV, classes 1 and 2 (RFC 4918). It has a specification of its own, so these routes are not in the OpenAPI document.
// A handler only translates. What is allowed, stored and logged is decided in tree/, as for REST.

const path = `${DAV_PATH}{/*names}`;

/** `action` is what a refusal is logged as. */
function method(
  name: Route['method'],
  access: Permission,
  action: Action,
  serve: (visit: Visit) => Promise<void>,
): Route {
  return route({
    id: `dav${name.charAt(0).toUpperCase()}${name.slice(1)}`,
    method: name,
    path,
    summary: `WebDAV's ${name.toUpperCase()}`,
    access,
    action,
    produces: ['*/*'],
    showFailure,
    async handle({ vault, caller, req, res }) {
      await serve(await beginVisit(vault, caller, req, res));
    },
  });
}

const METHODS = [
  method('propfind', 'documents:read', 'drive.look', propfind),
  method('head', 'documents:read', 'drive.look', get),
  method('get', 'documents:read', 'document.download', get),
  method('put', 'documents:upload', 'document.upload', put),
  method('mkcol', 'documents:upload', 'folder.create', mkcol),
  method('proppatch', 'documents:upload', 'item.set_properties', proppatch),
  method('move', 'documents:upload', 'item.move', move),
  method('copy', 'documents:upload', 'item.copy', copy),
  // A DELETE may be the last step of a save, which needs no right to delete.
  method('delete', 'documents:read', 'item.trash', remove),
  method('lock', 'documents:upload', 'item.lock', lock),
  method('unlock', 'documents:read', 'item.unlock', unlock),
];

const ALLOW = ['OPTIONS', ...METHODS.map(({ method }) => method.toUpperCase())].join(', ');

export const DAV_ROUTES = [
  route({
    id: 'davOptions',
    method: 'options',
    path,
    summary: 'Say what of the protocol is supported',
    access: 'open',
    action: null,
    status: 200,
    handle({ res }) {
      // Office opens a file for editing only if the last header is there.
      res.set({ DAV: '1, 2', Allow: ALLOW, 'MS-Author-Via': 'DAV' });
    },
  }),
  ...METHODS,
];
