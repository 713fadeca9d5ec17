import type { AdminLogin } from '../../access/accounts/first-admin.js';
import type { Settings } from '../../config/settings.js';
import type { Logger } from '../../telemetry/logger.js';
import { tell } from '../output.js';

/** Call it as soon as the account exists, so that a port in use cannot lose the password. */
export function showFirstAdmin(settings: Settings, admin: AdminLogin | undefined): void {
  if (!admin || settings.firstAdmin.password) return;
  tell(`The first admin, shown only once:\n\n  email:    ${admin.email}\n  password: ${admin.password}\n`);
}

export function announceReady(settings: Settings, logger: Logger, url: string, admin: AdminLogin | undefined): void {
  logger.info({ url }, 'Listening');
  tell(`CryptGuard is ready at ${url}, with its API reference at ${url}/docs`);
  if (settings.http.console) tell(`Open the console in a browser: ${url}/console/`);
  if (admin) tell(tryItOut(url, admin, !settings.firstAdmin.password));
}

/** A password that the operator chose is never echoed. */
function tryItOut(url: string, { email, password }: AdminLogin, showPassword: boolean): string {
  const secret = showPassword ? password : `'"$CRYPTGUARD_ADMIN_PASSWORD"'`;
  const login = `{"email":${JSON.stringify(email).replaceAll("'", "'\\''")},"password":"${secret}"}`;
  return `
Try it, in another terminal:

  TOKEN=$(curl -s ${url}/v1/sessions -H 'Content-Type: application/json' -d '${login}' | cut -d'"' -f4)
  ID=$(echo 'Hello, vault' | curl -s ${url}/v1/documents -H "Authorization: Bearer $TOKEN" -F 'file=@-;filename=hello.txt' | cut -d'"' -f6)
  curl -s ${url}/v1/documents/$ID/content -H "Authorization: Bearer $TOKEN"
`;
}
