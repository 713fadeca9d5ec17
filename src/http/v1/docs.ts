import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { z } from 'zod';
import { html } from '../../audit/report/html.js';
import { openApiDocument } from '../routing/openapi.js';
import { type Route, route } from '../routing/route.js';

// Swagger UI comes from the installed package, so the page works offline.

const POLICY = "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; frame-ancestors 'none'";
const START = "SwaggerUIBundle({ dom_id: '#api', url: document.body.dataset.spec, validatorUrl: null });\n";

export function docsRoutes(sections: () => Record<string, Route[]>): Route[] {
  let document: Record<string, unknown> | undefined;
  return [
    route({
      id: 'getOpenApi',
      method: 'get',
      path: '/openapi.json',
      summary: 'This API as OpenAPI 3.1',
      access: 'open',
      action: null,
      result: z.record(z.string(), z.unknown()),
      handle({ vault, req }) {
        document ??= openApiDocument(sections());
        const { publicUrl } = vault.settings.http;
        const prefix = publicUrl && new URL(publicUrl).pathname.replace(/\/$/, '');
        return { ...document, servers: [{ url: prefix || req.baseUrl || '/' }] };
      },
    }),
    route({
      id: 'getDocs',
      method: 'get',
      path: '/docs',
      summary: 'This API as a page',
      access: 'open',
      action: null,
      produces: ['text/html'],
      handle({ req, res }) {
        // Relative addresses work under any prefix, even one that a proxy has taken off.
        const root = req.path.endsWith('/') ? '..' : '.';
        res.set('Content-Security-Policy', POLICY).type('html').send(page(root));
      },
    }),
    route({
      id: 'getDocsAsset',
      method: 'get',
      path: '/docs/:asset',
      summary: "The page's script and style",
      access: 'open',
      action: null,
      params: z.object({ asset: z.enum(['swagger-ui.css', 'swagger-ui-bundle.js', 'start.js']) }),
      produces: ['text/css', 'text/javascript'],
      async handle({ params: { asset }, res }) {
        const packaged = () => readFile(createRequire(import.meta.url).resolve(`swagger-ui-dist/${asset}`));
        const content = asset === 'start.js' ? START : await packaged();
        res.set('Cache-Control', 'max-age=3600').type(asset).send(content);
      },
    }),
  ];
}

function page(base: string): string {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>CryptGuard API</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="${base}/docs/swagger-ui.css">
<body data-spec="${base}/openapi.json">
<div id="api"></div>
<script src="${base}/docs/swagger-ui-bundle.js"></script>
<script src="${base}/docs/start.js"></script>
</html>
`.text;
}
