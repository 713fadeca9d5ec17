import { z } from 'zod';
import { createLink, listLinks, revokeLink } from '../../documents/links/links.js';
import { findLink, redeemLink } from '../../documents/links/redeem.js';
import { basicPassword } from '../request/basic.js';
import { sendContent } from '../response/content.js';
import { publicUrl } from '../response/public-url.js';
import { route } from '../routing/route.js';
import { CONTENT_STATUSES } from './documents.js';
import { byId, chosenPassword, id, MAX_LIFETIME_SECONDS, pageOf, pageQuery } from './schemas/common.js';
import { addresses, Link } from './schemas/documents.js';

export const linkRoutes = [
  route({
    id: 'createLink',
    method: 'post',
    path: '/v1/documents/:id/links',
    summary: 'Make a link for someone with no account',
    description: 'The addresses are shown only here.',
    access: 'links:create',
    action: 'link.create',
    params: byId,
    body: z.strictObject({
      expiresInSeconds: z.int().min(1).max(MAX_LIFETIME_SECONDS),
      maxDownloads: z.int().min(1).max(1e9).optional(),
      password: chosenPassword(1).optional(),
    }),
    status: 201,
    result: Link.extend(addresses),
    async handle({ vault, caller, params, body, req }) {
      const { token, ...link } = await createLink(vault, caller, params.id, body);
      const url = publicUrl(vault.settings, req, `/v1/links/${token}`);
      return { ...link, url, pageUrl: `${url}/page` };
    },
  }),
  route({
    id: 'listLinks',
    method: 'get',
    path: '/v1/documents/:id/links',
    summary: "List a document's links",
    description: 'Needs `links:create`, or the right to share the document.',
    access: 'signed-in',
    action: 'link.view',
    logsRead: true,
    params: byId,
    query: pageQuery,
    result: pageOf(Link),
    handle: ({ vault, caller, params, query }) => listLinks(vault, caller, params.id, query),
  }),
  route({
    id: 'revokeLink',
    method: 'delete',
    path: '/v1/documents/:id/links/:linkId',
    summary: 'Revoke a link',
    description: "Needs `links:create` for your own links, and the right to share the document for anyone's.",
    access: 'signed-in',
    action: 'link.revoke',
    params: byId.extend({ linkId: id }),
    handle: ({ vault, caller, params }) => revokeLink(vault, caller, params.id, params.linkId),
  }),
  route({
    id: 'downloadByLink',
    method: 'get',
    path: '/v1/links/:token',
    summary: 'Download through a link',
    description: "A link's password goes in HTTP Basic, with any user name. HEAD uses up no download.",
    access: 'anonymous',
    action: 'document.download',
    params: z.object({ token: z.string() }),
    produces: ['*/*'],
    also: CONTENT_STATUSES,
    async handle({ vault, caller, exchange, params, req, res }) {
      const link = await findLink(vault, params.token);
      caller.linkId = link.id;
      exchange.documentId = link.documentId;
      await sendContent(vault, req, res, await redeemLink(vault, caller, link, basicPassword(req)));
    },
  }),
];
