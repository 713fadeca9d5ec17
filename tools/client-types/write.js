// Writes the client's types anew. Run it after a change to a route or a schema.
import { writeFile } from 'node:fs/promises';
import { openApiDocument } from '../../src/http/routing/openapi.js';
import { ROUTES } from '../../src/http/v1/index.js';
import { GENERATED_FILE, generateTypes } from './generate.js';

await writeFile(GENERATED_FILE, await generateTypes(openApiDocument({ Routes: ROUTES })));
