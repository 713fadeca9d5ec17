import { nearest } from '../text/spelling.js';
import type { Env, Warn } from './env.js';

const PREFIX = 'CRYPTGUARD_';

/** Every setting of the server and of the command line. A test compares this list with the source. */
export const SETTING_NAMES = [
  'CRYPTGUARD_ADMIN_EMAIL',
  'CRYPTGUARD_ADMIN_PASSWORD',
  'CRYPTGUARD_ADMIN_PASSWORD_FILE',
  'CRYPTGUARD_ALERT_DOWNLOADS',
  'CRYPTGUARD_ALERT_DOWNLOAD_BYTES',
  'CRYPTGUARD_ALERT_DOWNLOAD_WINDOW_SECONDS',
  'CRYPTGUARD_ALERT_FAILURES',
  'CRYPTGUARD_ALERT_FAILURE_WINDOW_SECONDS',
  'CRYPTGUARD_AWS_KMS_ENDPOINT',
  'CRYPTGUARD_AWS_KMS_KEY_ID',
  'CRYPTGUARD_AZURE_KEY_IDS',
  'CRYPTGUARD_AZURE_TOKEN_FILE',
  'CRYPTGUARD_CONSOLE',
  'CRYPTGUARD_DATABASE_POOL_SIZE',
  'CRYPTGUARD_DATABASE_TIMEOUT_SECONDS',
  'CRYPTGUARD_DATA_DIR',
  'CRYPTGUARD_ENV_FILE',
  'CRYPTGUARD_FAILED_LOGINS',
  'CRYPTGUARD_GCP_KMS_ENDPOINT',
  'CRYPTGUARD_GCP_KMS_KEYS',
  'CRYPTGUARD_HOST',
  'CRYPTGUARD_IDLE_TIMEOUT_SECONDS',
  'CRYPTGUARD_KEKS',
  'CRYPTGUARD_KEK_FILES',
  'CRYPTGUARD_KEY_MAX_AGE_DAYS',
  'CRYPTGUARD_KEY_PROVIDER',
  'CRYPTGUARD_KEY_SERVICE_ALLOW_HTTP',
  'CRYPTGUARD_KEY_SERVICE_TIMEOUT_MS',
  'CRYPTGUARD_LOG_CHECK_INTERVAL_SECONDS',
  'CRYPTGUARD_LOG_LEVEL',
  'CRYPTGUARD_MAX_FILE_BYTES',
  'CRYPTGUARD_MAX_OPEN_UPLOADS',
  'CRYPTGUARD_MAX_UNSIGNED_SECONDS',
  'CRYPTGUARD_METRICS',
  'CRYPTGUARD_METRICS_HOST',
  'CRYPTGUARD_METRICS_PORT',
  'CRYPTGUARD_OIDC_ALGORITHMS',
  'CRYPTGUARD_OIDC_AUDIENCE',
  'CRYPTGUARD_OIDC_DEFAULT_ROLE',
  'CRYPTGUARD_OIDC_DEPARTMENTS',
  'CRYPTGUARD_OIDC_DEPARTMENT_CLAIM',
  'CRYPTGUARD_OIDC_ISSUER',
  'CRYPTGUARD_OIDC_JWKS_URL',
  'CRYPTGUARD_OIDC_MAX_ABSENCE_SECONDS',
  'CRYPTGUARD_OIDC_PREVIOUS_SUBJECT_CLAIM',
  'CRYPTGUARD_OIDC_ROLES',
  'CRYPTGUARD_OIDC_ROLE_CLAIM',
  'CRYPTGUARD_OIDC_SCOPE',
  'CRYPTGUARD_OIDC_SUBJECT_CLAIM',
  'CRYPTGUARD_PASSWORD',
  'CRYPTGUARD_PORT',
  'CRYPTGUARD_PUBLIC_URL',
  'CRYPTGUARD_RANGE_REUSE_SECONDS',
  'CRYPTGUARD_RATE_LIMIT_PER_MINUTE',
  'CRYPTGUARD_REPORT_CONCURRENCY',
  'CRYPTGUARD_RETIRED_SIGNING_KEYS',
  'CRYPTGUARD_RSA_KEYS',
  'CRYPTGUARD_RSA_KEY_FILES',
  'CRYPTGUARD_S3_BUCKET',
  'CRYPTGUARD_S3_BUFFER_BYTES',
  'CRYPTGUARD_S3_ENDPOINT',
  'CRYPTGUARD_S3_PREFIX',
  'CRYPTGUARD_S3_TIMEOUT_SECONDS',
  'CRYPTGUARD_SESSION_SECONDS',
  'CRYPTGUARD_SHUTDOWN_GRACE_SECONDS',
  'CRYPTGUARD_SIGNING_KEY',
  'CRYPTGUARD_SIGNING_KEY_FILE',
  'CRYPTGUARD_TLS_CERT_FILE',
  'CRYPTGUARD_TLS_KEY_FILE',
  'CRYPTGUARD_TOKEN',
  'CRYPTGUARD_TRASH_SECONDS',
  'CRYPTGUARD_TRANSIT_ADDRESS',
  'CRYPTGUARD_TRANSIT_KEYS',
  'CRYPTGUARD_TRANSIT_NAMESPACE',
  'CRYPTGUARD_TRANSIT_TOKEN',
  'CRYPTGUARD_TRANSIT_TOKEN_FILE',
  'CRYPTGUARD_TRUST_PROXY',
  'CRYPTGUARD_UPLOAD_EXPIRY_SECONDS',
  'CRYPTGUARD_UPLOAD_LEASE_SECONDS',
  'CRYPTGUARD_URL',
  'CRYPTGUARD_VERIFY',
  'CRYPTGUARD_VERIFY_INTERVAL_SECONDS',
  'CRYPTGUARD_WATERMARK_BUFFER_BYTES',
  'CRYPTGUARD_WATERMARK_CONCURRENCY',
  'CRYPTGUARD_WATERMARK_IDLE_SECONDS',
  'CRYPTGUARD_WATERMARK_MAX_BYTES',
  'CRYPTGUARD_WATERMARK_MAX_MEMORY_BYTES',
  'CRYPTGUARD_WATERMARK_MAX_PIXELS',
  'CRYPTGUARD_WATERMARK_MAX_WAITING',
  'CRYPTGUARD_WATERMARK_STALL_SECONDS',
  'CRYPTGUARD_WATERMARK_TIMEOUT_SECONDS',
  'CRYPTGUARD_WEBHOOK_CHECKPOINT_SECONDS',
  'CRYPTGUARD_WEBHOOK_SECRET',
  'CRYPTGUARD_WEBHOOK_SECRET_FILE',
  'CRYPTGUARD_WEBHOOK_URL',
  'CRYPTGUARD_WORKERS',
  'DATABASE_URL',
  'DATABASE_URL_FILE',
  'NODE_ENV',
];

/** The variables that the cloud SDKs read for themselves. */
export function isCloudVariable(name: string): boolean {
  return /^(AWS|AZURE|GOOGLE)_/.test(name);
}

export function isSetting(name: string): boolean {
  return SETTING_NAMES.includes(name) || isCloudVariable(name);
}

/** What to say about a name that seems meant for the vault but is not read. Other programs' names are left alone. */
export function doubtAboutName(name: string): string | undefined {
  if (isSetting(name)) return undefined;
  const meant = settingMeantBy(name.toUpperCase().replace(/[.-]/g, '_'));
  if (meant) return `${name} is not a setting, and is ignored. Did you mean ${meant}?`;
  return hasPrefix(name) ? `${name} is not a setting, and is ignored.` : undefined;
}

/** A process inherits names such as PORT and HOST from anywhere, so only those with our prefix count here. */
export function warnOfUnknownNames(env: Env, warn: Warn): void {
  for (const name of Object.keys(env).filter(hasPrefix)) {
    const doubt = doubtAboutName(name);
    if (doubt) warn(`In the environment, ${doubt}`);
  }
}

function hasPrefix(name: string): boolean {
  return nearest(name.slice(0, PREFIX.length).toUpperCase(), [PREFIX], 2) !== undefined;
}

function settingMeantBy(name: string): string | undefined {
  const withOtherPrefix = name.startsWith(PREFIX) ? name.slice(PREFIX.length) : PREFIX + name;
  if (SETTING_NAMES.includes(withOtherPrefix)) return withOtherPrefix;
  if (!hasPrefix(name)) return nearest(name, SETTING_NAMES, 1);
  return nearest(name, SETTING_NAMES, 2) ?? SETTING_NAMES.find((setting) => setting.startsWith(`${name}_`));
}
