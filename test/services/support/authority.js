import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../support/environment.js';

const KEYS = { ec: 'ec -pkeyopt ec_paramgen_curve:P-256', rsa: 'rsa:2048' };
export const ISSUER = 'basicConstraints=critical,CA:true\nkeyUsage=keyCertSign';
export const STAMPER = 'extendedKeyUsage=critical,timeStamping';

/** A directory in which `openssl` makes certificates and acts as a timestamp authority. It has a root called `root`. */
export function newPki() {
  const cwd = tempDir();
  const path = (name) => join(cwd, name);
  const openssl = (words, ...more) => execFileSync('openssl', [...words.split(' '), ...more], { cwd, stdio: 'pipe' });
  const pem = (...names) => names.map((name) => readFileSync(path(`${name}.pem`), 'utf8')).join('');

  function certify(name, issuer, extensions, { key = 'ec', days = 36_500 } = {}) {
    openssl(`req -new -newkey ${KEYS[key]} -nodes -keyout ${name}.key -out csr -subj`, `/CN=Test ${name}`);
    writeFileSync(path('extensions'), extensions);
    const by = issuer ? `-CA ${issuer}.pem -CAkey ${issuer}.key` : `-signkey ${name}.key`;
    openssl(`x509 -req -in csr ${by} -days ${days} -extfile extensions -out ${name}.pem`);
  }

  /** The authority's whole answer to a request. */
  function reply(request, signer, { chain = [], digest = 'sha256', certId = 'sha256', accepts = 'sha256' } = {}) {
    const settings = `serial=serial\nsigner_digest=${digest}\ndefault_policy=1.2.3.4\ndigests=${accepts}\naccuracy=secs:1`;
    writeFileSync(path('tsa.cnf'), `[tsa]\ndefault_tsa=one\n[one]\n${settings}\ness_cert_id_alg=${certId}\n`);
    writeFileSync(path('request'), request);
    writeFileSync(path('chain'), pem(...chain));
    const links = chain.length > 0 ? ' -chain chain' : '';
    return openssl(`ts -reply -config tsa.cnf -queryfile request -signer ${signer}.pem -inkey ${signer}.key${links}`);
  }

  certify('root', undefined, ISSUER);
  return { path, openssl, pem, certify, reply };
}
