import { z } from 'zod';
import { deliver, findDropLink } from '../../../tree/drops/deliver.js';
import { createDropLink, listDropLinks, listOwnDropLinks, revokeDropLink } from '../../../tree/drops/links.js';
import { ParcelFields, parcelOf } from '../../form/parcel.js';
import { publicUrl } from '../../response/public-url.js';
import { route } from '../../routing/route.js';
import { chosenPassword, filePart, id, MAX_LIFETIME_SECONDS, pageOf, pageQuery, time } from '../schemas/common.js';
import { addresses, MAX_FILES } from '../schemas/documents.js';
import { FOLDER } from './kinds.js';

const DropLink = z
  .object({
    id,
    folderId: id,
    path: z.string(),
    creatorId: id,
    hasPassword: z.boolean(),
    maxFiles: z.int(),
    maxBytes: z.int(),
    files: z.int().describe('Delivered so far, like bytes'),
    bytes: z.int(),
    lastDeliveredAt: time.nullable(),
    expiresAt: time,
    createdAt: time,
  })
  .meta({ id: 'DropLink' });

const Delivered = z.object({
  id,
  name: z.string(),
  size: z.int(),
  sha256: z.string().describe('Of the plaintext'),
  createdAt: time,
  receipt: z.string().describe("The document's own receipt"),
  deliveryReceipt: z.string().describe('A compact JWS over the name, the time and sha256. The vault keeps no copy'),
});

export const dropLinkRoutes = [
  route({
    id: 'createDropLink',
    method: 'post',
    path: '/v1/folders/:id/drop-links',
    summary: 'Make a link through which someone with no account can send files into a folder',
    description: 'The addresses are shown only here. Also needs `documents:upload`, and `write` on the folder.',
    access: 'links:create',
    action: 'drop_link.create',
    params: FOLDER.params,
    body: z.strictObject({
      expiresInSeconds: z.int().min(1).max(MAX_LIFETIME_SECONDS),
      password: chosenPassword(1).optional(),
      maxFiles: z.int().min(1).max(100_000).default(1000),
      maxBytes: z
        .int()
        .min(1)
        .default(10 * 2 ** 30),
    }),
    status: 201,
    result: DropLink.extend(addresses),
    async handle({ vault, caller, params, body, req }) {
      const { token, ...link } = await createDropLink(vault, caller, params.id, body);
      const url = publicUrl(vault.settings, req, `/v1/links/drop/${token}`);
      return { ...link, url, pageUrl: `${url}/page` };
    },
  }),
  route({
    id: 'listDropLinks',
    method: 'get',
    path: '/v1/folders/:id/drop-links',
    summary: "List a folder's drop links, with what has arrived through each",
    access: 'documents:read',
    action: 'link.view',
    logsRead: true,
    params: FOLDER.params,
    query: pageQuery,
    result: pageOf(DropLink),
    handle: ({ vault, caller, params, query }) => listDropLinks(vault, caller, params.id, query),
  }),
  route({
    id: 'listOwnDropLinks',
    method: 'get',
    path: '/v1/me/drop-links',
    summary: 'List your drop links, with what has arrived through each',
    access: 'documents:read',
    action: 'link.view',
    logsRead: true,
    query: pageQuery,
    result: pageOf(DropLink),
    handle: ({ vault, caller, query }) => listOwnDropLinks(vault, caller, query),
  }),
  route({
    id: 'revokeDropLink',
    method: 'delete',
    path: '/v1/folders/:id/drop-links/:linkId',
    summary: 'Revoke a drop link',
    description: "Your own, or anyone's if you manage the folder.",
    access: 'documents:read',
    action: 'drop_link.revoke',
    params: FOLDER.params.extend({ linkId: id }),
    handle: ({ vault, caller, params }) => revokeDropLink(vault, caller, params.id, params.linkId),
  }),
  route({
    id: 'deliverByDropLink',
    method: 'post',
    path: '/v1/links/drop/:token',
    summary: 'Send files through a drop link',
    description: "All files are stored or none. The link's password goes in HTTP Basic, with any user name.",
    access: 'anonymous',
    action: 'drop_link.deliver',
    params: z.object({ token: z.string() }),
    consumes: { 'multipart/form-data': z.object({ ...ParcelFields.shape, file: z.array(filePart).max(MAX_FILES) }) },
    status: 201,
    result: z.object({ documents: z.array(Delivered) }),
    async handle({ vault, caller, params, req, res }) {
      const link = await findDropLink(vault, params.token);
      caller.linkId = link.id;
      return { documents: await deliver(vault, caller, link, parcelOf(req, res)) };
    },
  }),
];
