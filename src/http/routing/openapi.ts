import { z } from 'zod';
import { VERSION } from '../../config/version.js';
import { Problem } from '../v1/schemas/common.js';
import { needsToken, permissionOf, type Route, successStatus } from './route.js';

type Json = Record<string, unknown>;
type Convert = (schema: z.ZodType, io: 'input' | 'output') => Json;

/** Built from the declarations that validate requests, so the two cannot drift apart. */
export function openApiDocument(sections: Record<string, Route[]>): Json {
  const schemas: Json = {};
  const convert: Convert = (schema, io) => toJsonSchema(schema, io, schemas);
  const paths: Record<string, Json> = {};
  for (const [tag, routes] of Object.entries(sections)) {
    for (const route of routes) {
      const path = route.path.replace(/:(\w+)/g, '{$1}');
      paths[path] = { ...paths[path], [route.method]: { tags: [tag], ...operation(route, convert) } };
    }
  }
  const problem = {
    description: 'An RFC 9457 problem with a stable `code`',
    content: { 'application/problem+json': { schema: convert(Problem, 'output') } },
  };
  const bearer = {
    type: 'http',
    scheme: 'bearer',
    description: 'A session token, an API key or an OpenID Connect JWT',
  };
  return {
    openapi: '3.1.0',
    info: { title: 'CryptGuard', version: VERSION, license: { name: 'MIT', identifier: 'MIT' } },
    tags: Object.keys(sections).map((name) => ({ name })),
    paths,
    components: { schemas, responses: { Problem: problem }, securitySchemes: { bearer } },
  };
}

function operation(route: Route, convert: Convert): Json {
  const permission = permissionOf(route);
  const bodies = route.body ? { 'application/json': route.body } : route.consumes;
  const json = route.result ?? route.producedSchema;
  const content = json
    ? { 'application/json': { schema: convert(json, 'output') } }
    : route.produces && Object.fromEntries(route.produces.map((type) => [type, {}]));
  const others = Object.entries(route.also ?? {}).map(([status, description]) => [status, { description }]);
  const problem = { $ref: '#/components/responses/Problem' };
  return {
    operationId: route.id,
    summary: route.summary,
    description: [route.description, permission && `Needs \`${permission}\`.`].filter(Boolean).join(' ') || undefined,
    security: needsToken(route) ? [{ bearer: [] }] : [],
    parameters: [...parameters(route.params, 'path', convert), ...parameters(route.query, 'query', convert)],
    requestBody: bodies && {
      required: true,
      content: Object.fromEntries(
        Object.entries(bodies).map(([type, schema]) => [type, { schema: convert(schema, 'input') }]),
      ),
    },
    responses: {
      [successStatus(route)]: { description: 'Success', content },
      ...Object.fromEntries(others),
      '4XX': problem,
      '5XX': problem,
    },
  };
}

function parameters(object: z.ZodType | undefined, where: 'path' | 'query', convert: Convert): Json[] {
  const { properties = {}, required = [] }: { properties?: Record<string, Json>; required?: string[] } = object
    ? convert(object, 'input')
    : {};
  return Object.entries(properties).map(([name, { description, ...schema }]) => ({
    name,
    in: where,
    required: required.includes(name),
    description,
    schema,
  }));
}

/** Schemas that have an id move into `named`, and are referred to there. */
function toJsonSchema(schema: z.ZodType, io: 'input' | 'output', named: Json): Json {
  const converted = z.toJSONSchema(z.object({ schema }), {
    io,
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }) {
      if (zodSchema instanceof z.ZodDate) Object.assign(jsonSchema, { type: 'string', format: 'date-time' });
      if (jsonSchema.format === 'guid') jsonSchema.format = 'uuid';
      if (jsonSchema.format) delete jsonSchema.pattern;
      // Later versions may add fields to an answer.
      if (io === 'output' && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  const { properties, $defs } = JSON.parse(JSON.stringify(converted).replaceAll('#/$defs/', '#/components/schemas/'));
  Object.assign(named, $defs);
  return properties.schema;
}
