import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'dotenv';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { createVault } from '../../src/app.js';
import { appendSecrets, withEnvFile } from '../../src/config/env-file.js';
import { parseSettings } from '../../src/config/settings.js';
import { logIn } from '../support/api.js';
import { cli, startServer } from '../support/cli.js';
import { freshDatabase, newMasterKey, newSigningKey, tempDir, vaultEnv } from '../support/environment.js';
import { startVault } from '../support/vault.js';

const in1252 = (text) => iconv.encode(text, 'windows-1252');
const path = join(tempDir(), '.env');

function read(content, environment = {}) {
  if (content !== undefined) writeFileSync(path, content);
  const warnings = [];
  const env = withEnvFile({ CRYPTGUARD_ENV_FILE: path, ...environment }, (warning) => warnings.push(warning));
  return { env, warnings: warnings.map((warning) => warning.replace(`${path}, `, '')) };
}

it('a .env as a person wrote it starts the vault that was meant', async () => {
  const [cwd, HOME, password] = [tempDir(), tempDir(), 'plüm-orchard€#4417'];
  const lines = [`CRYPTGUARD_ADMIN_PASSWORD=${password}`, 'CRYPTGUARD_DATA_DIR=~/vault', 'CRYPTGUARD_PROT=9000'];
  writeFileSync(join(cwd, '.env'), in1252(lines.join('\r\n')));
  const server = await startServer({ HOME, CRYPTGUARD_PORT: '0', DATABASE_URL: await freshDatabase() }, { cwd });
  await (await logIn(server.url, { email: 'admin@localhost', password })).get('/v1/me').expect(200);
  expect([readdirSync(cwd), readdirSync(join(HOME, 'vault'))]).toEqual([['.env'], ['blobs']]);
  const { stdout, stderr } = await server.stop();
  expect(stderr.match(/line 3: CRYPTGUARD_PROT .* Did you mean CRYPTGUARD_PORT\?/g)).toHaveLength(1);
  expect(stdout + stderr).not.toMatch(/orchard|4417\b/);
});

describe('a line of .env', () => {
  it.each([
    ['CRYPTGUARD_ADMIN_PASSWORD=s3cret#44 # ours', 's3cret#44', /part of its value/],
    ['CRYPTGUARD_ADMIN_PASSWORD=s3cret #44', 's3cret', /ends at the #/],
    ['CRYPTGUARD_ADMIN_PASSWORD=#s3cret', '', /ends at the #/],
    ['CRYPTGUARD_HOST=s3cret#comment', 's3cret', /ends at the #/],
    ['CRYPTGUARD_DATA_DIR=s3cret# comment', 's3cret', /ends at the #/],
    ['CRYPTGUARD_ADMIN_PASSWORD=“s3cret”', '“s3cret”', /curly quotes/],
    ['CRYPTGUARD_ADMIN_PASSWORD="s3cret', '"s3cret', /not closed/],
    ['CRYPTGUARD_HOST="s3cret\nCRYPTGUARD_PORT=1"', 's3cret\nCRYPTGUARD_PORT=1', /settings below/],
    ['CRYPTGUARD_DATA_DIR="s3cret\\new"', 's3cret\new', /line break/],
    ['CRYPTGUARD_DATA_DIR=$HOME/s3cret', '$HOME/s3cret', /none is expanded/],
    ['CRYPTGUARD_ADMIN_PASSWORD=s3cret\u00a01', 's3cret\u00a01', /no-break space/],
    ['CRYPTGUARD_LOG_LEVEL=s3cret', 's3cret', /also set on line 1/],
    ['CRYPTGUARD_ENV_FILE s3cret', path, /not NAME=value/],
    ['DATA_DIR=s3cret', 's3cret', /Did you mean CRYPTGUARD_DATA_DIR\?/],
    ['cryptguard_port=s3cret', 's3cret', /Did you mean CRYPTGUARD_PORT\?/],
    ['CRYPTGAURD_HOST=s3cret', 's3cret', /Did you mean CRYPTGUARD_HOST\?/],
    ['CRYPTGUARD_DATABASE_URL=s3cret', 's3cret', /Did you mean DATABASE_URL\?/],
    ['CRYPTGUARD_COLOUR=s3cret', 's3cret', /is ignored\.$/],
  ])('%j is warned about by its number', (line, value, warning) => {
    const { env, warnings } = read(`CRYPTGUARD_LOG_LEVEL=warn\nOTHER="a\nb"\n\n${line}\n`);
    expect(env[/^\w+/.exec(line)[0]]).toBe(value);
    expect(warnings).toEqual([expect.stringMatching(/^line 5: /)]);
    expect(warnings[0]).toMatch(warning);
    expect(warnings[0]).not.toContain('s3cret');
  });

  it('draws no warning when it is plain, or is for another program', () => {
    const file = `# Büro\nexport CRYPTGUARD_PORT = 1 # port\nCRYPTGUARD_ADMIN_PASSWORD='a#$b'\nPOSTGRES_PASSWORD=a#$b\n`;
    expect(read(in1252(`${file}CRYPTGUARD_SIGNING_KEY="${newSigningKey()}"`)).warnings).toEqual([]);
  });

  it('has the value that dotenv gives it', () => {
    const value = fc.string({ unit: fc.constantFrom(...'ab #"\'=\\n$') });
    const line = fc
      .tuple(fc.constantFrom('A=', 'B = ', 'export C=', 'D: ', '# ', ''), value)
      .map((parts) => parts.join(''));
    fc.assert(
      fc.property(fc.array(line), (lines) => {
        expect(read(lines.join('\n')).env).toEqual({ ...parse(lines.join('\n')), CRYPTGUARD_ENV_FILE: path });
      }),
      { numRuns: 500 },
    );
  });
});

describe('keys that are added to a .env can be read back', () => {
  const line = 'CRYPTGUARD_ADMIN_PASSWORD=Büro';
  it.each([
    ['in Windows-1252', in1252(line)],
    ['in UTF-16 without a mark', iconv.encode(line, 'utf-16le')],
    ['in big-endian UTF-16', iconv.encode(line, 'utf-16be', { addBOM: true })],
    ['in two encodings', Buffer.concat([in1252('# Büro\n'), Buffer.from(line)])],
    ['with an open quote', `${line}\nOTHER="open`],
  ])('%s', async (_, content) => {
    writeFileSync(path, content);
    await appendSecrets(path, ['CRYPTGUARD_KEKS="k1:abc"']);
    expect(read().env).toMatchObject({ CRYPTGUARD_ADMIN_PASSWORD: 'Büro', CRYPTGUARD_KEKS: 'k1:abc' });
  });

  it('also those that release 0.1.0 added to UTF-16 without a mark', () => {
    const { env, warnings } = read(
      Buffer.concat([iconv.encode(line, 'utf-16le'), Buffer.from('\nCRYPTGUARD_KEKS=k\n')]),
    );
    expect([env.CRYPTGUARD_KEKS, warnings]).toEqual(['k', [expect.stringMatching(/^line 1: /)]]);
  });

  it('or are not added', async () => {
    const cut = iconv.encode(line, 'utf-16le', { addBOM: true }).subarray(0, -1);
    writeFileSync(path, cut);
    await expect(appendSecrets(path, ['CRYPTGUARD_KEKS=k'])).rejects.toThrow('Save it as UTF-8');
    expect(readFileSync(path)).toEqual(cut);
  });
});

it.each([
  ['~/vault', '~/vault', 'utf-8'],
  ['vault#2', 'vault', 'utf-8'],
  ['Büro', 'B\ufffdro', 'windows-1252'],
  ['vault', 'storage', 'utf-16le'],
])('a vault that %s put in %s still opens, with a warning', async (value, directory, encoding) => {
  const [cwd, HOME] = [tempDir(), tempDir()];
  mkdirSync(join(cwd, directory), { recursive: true });
  const vault = await startVault({ CRYPTGUARD_DATA_DIR: join(cwd, 'made') });
  await vault.admin.upload(Buffer.from('kept'));
  await vault.stop();
  renameSync(join(cwd, 'made'), join(cwd, directory));
  writeFileSync(join(cwd, '.env'), iconv.encode(`CRYPTGUARD_DATA_DIR=${value}`, encoding));
  expect(await cli(['verify'], { cwd, env: { ...vault.env, CRYPTGUARD_DATA_DIR: undefined, HOME } })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Checked 1 document'),
    stderr: expect.stringMatching(/line 1: CRYPTGUARD_DATA_DIR .* stays in use/),
  });
  expect([readdirSync(HOME), readdirSync(cwd).length]).toEqual([[], 2]);
});

it('~ is the home directory in the paths of files', async () => {
  const [cwd, HOME] = [tempDir(), tempDir()];
  writeFileSync(join(HOME, 'signing.pem'), newSigningKey());
  writeFileSync(join(HOME, 'keks'), newMasterKey());
  writeFileSync(join(HOME, 'settings'), 'CRYPTGUARD_SIGNING_KEY_FILE=~/signing.pem\nCRYPTGUARD_KEK_FILES=~/keks');
  const { stderr } = await cli(['init'], { cwd, env: { HOME, CRYPTGUARD_ENV_FILE: '~/settings' } });
  expect([stderr, existsSync(join(cwd, '~'))]).toEqual(['The keys are already set. Nothing was changed.\n', false]);
});

it.each([
  ['utf-8', true],
  ['utf-16le', true],
  ['utf-16be', false],
  ['windows-1252', false],
])('a secret file may be in %s', (encoding, addBOM) => {
  writeFileSync(path, iconv.encode('grün € 12345\r\n', encoding, { addBOM }));
  expect(parseSettings({ CRYPTGUARD_ADMIN_PASSWORD_FILE: path }).firstAdmin.password).toBe('grün € 12345');
});

describe('the environment', () => {
  it.each(['CRYPTGUARD_DATA_DIR', 'CRYPTGUARD_ADMIN_PASSWORD', 'CRYPTGUARD_HOST'])(
    'is refused where %s was not UTF-8',
    async (name) => {
      const env = await vaultEnv({ [name]: join(tempDir(), 'B\ufffdro') });
      await expect(createVault({ env })).rejects.toThrow(new RegExp(`^${name} .*not valid UTF-8`));
    },
  );

  it('draws a warning only for unknown names of ours, also in a mounted vault', async () => {
    const strays = { CRYPTGUARD_PROT: '1', PORT: '1', OTHER: '\ufffd' };
    expect(read('', strays).warnings).toEqual([expect.stringContaining('Did you mean CRYPTGUARD_PORT?')]);
    const logs = [];
    const vault = await createVault({ env: await vaultEnv(strays), log: { write: (line) => logs.push(line) } });
    await vault.close();
    expect(logs.join()).toContain('Did you mean CRYPTGUARD_PORT?');
  });
});
