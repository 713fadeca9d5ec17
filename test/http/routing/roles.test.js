import { describe, expect, it } from 'vitest';
import { ROUTES } from '../../../src/http/v1/index.js';
import { bytes } from '../../support/api.js';
import { fillPath, operationsOf } from '../../support/openapi.js';
import { startVault } from '../../support/vault.js';
import { ROLES, ROUTE_CASES } from './route-cases.js';

const { admin, nobody } = await startVault();
const operations = await operationsOf(nobody);
const callers = { nobody };
for (const role of ROLES) callers[role] = await admin.addUser(role);

const ENDS_THE_LOGIN = ['logOut', 'changePassword', 'beginTotp'];
/** These disclose nothing, or only hashes. */
const UNLOGGED =
  /^(health|readiness|get(SignInOptions|SigningKeys|OpenApi|Docs|DocsAsset|Checkpoint|Timestamp|Attestations)|prove.*)$/;

it('has every route in the table and in the OpenAPI document', () => {
  const routes = ROUTES.map(({ id }) => id).sort();
  expect(Object.keys(ROUTE_CASES).sort()).toEqual(routes);
  expect(operations.map(({ operationId }) => operationId).sort()).toEqual(routes);
});

describe.each(operations)('$operationId', ({ operationId, method, path, conforms }) => {
  const [allowed, prepare = () => ({}), refusal] = ROUTE_CASES[operationId];

  it.each(Object.keys(callers))('as %s', async (role) => {
    const needsOwnAccount = ENDS_THE_LOGIN.includes(operationId) && role !== 'nobody';
    const caller = needsOwnAccount ? await admin.addUser(role) : callers[role];
    const { params, query = {}, headers = {}, body, file } = await prepare({ caller, role, admin });
    const request = caller[method](fillPath(path, params)).query(query).set(headers).buffer(true).parse(bytes);
    const answer = await (file ? request.attach('file', file, 'file') : request.send(body));

    const isAllowed = allowed.includes(role);
    if (!isAllowed) expect(answer.body.code).toBe(role === 'nobody' ? 'unauthenticated' : 'forbidden');
    else if (refusal) expect(answer.status).toBe(refusal);
    else expect(answer.ok, answer.body.detail).toBe(true);
    conforms(answer);

    if (isAllowed && UNLOGGED.test(operationId)) return;
    const recent = await admin.events({ limit: 20 });
    const entry = recent.findLast(({ requestId }) => requestId === answer.headers['x-request-id']);
    expect(entry).toMatchObject({ address: '127.0.0.1', outcome: isAllowed ? expect.any(String) : 'denied' });
    expect(entry.outcome === 'success').toBe(answer.ok);
    if (!allowed.includes('nobody')) expect(entry.userId).toBe(caller.id ?? null);
  });
});
