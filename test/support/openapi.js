import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect } from 'vitest';

/** The operations of a running vault's OpenAPI document, each with a check of an answer against it. */
export async function operationsOf(api) {
  const { body: document } = await api.get('/openapi.json').expect(200);
  const ajv = addFormats(new Ajv({ strict: false })).addFormat('base64', /^[A-Za-z0-9+/]*={0,2}$/);
  const validators = new Map();
  const resolve = (object) =>
    object?.$ref
      ? object.$ref
          .split('/')
          .slice(1)
          .reduce((at, key) => at[key], document)
      : object;

  const conforms =
    (responses) =>
    ({ status, headers, body }) => {
      const response = resolve(responses[status] ?? responses[`${String(status)[0]}XX`]);
      expect(response, `status ${status} is documented`).toBeDefined();
      if (!response.content) return;
      const type = headers['content-type']?.split(';')[0];
      const media = response.content[type] ?? response.content['*/*'];
      expect(media, `${type} is documented`).toBeDefined();
      if (!media.schema) return;
      if (!validators.has(media))
        validators.set(media, ajv.compile({ ...media.schema, components: document.components }));
      const validate = validators.get(media);
      validate(Buffer.isBuffer(body) ? JSON.parse(body) : body);
      expect(validate.errors).toBeNull();
    };

  return Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method,
      conforms: conforms(operation.responses),
    })),
  );
}

export function fillPath(path, params = {}) {
  return path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(params[name]));
}
