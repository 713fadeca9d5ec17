import { LOG_LEVELS } from '../telemetry/logger.js';
import { alertSettings } from './alerts.js';
import { attestationSettings } from './attestation.js';
import { dataDir } from './data-dir.js';
import { badSetting, type Env, integer, oneOf, text, textOrFile, uncheckedText, type Warn } from './env.js';
import { httpSettings } from './http.js';
import { maintenanceSettings } from './maintenance.js';
import { masterKeySettings } from './master-keys.js';
import { oidcSettings } from './oidc.js';
import { s3Settings } from './s3.js';
import { signingSettings } from './signing.js';
import { watermarkLimits } from './watermark.js';

export type Settings = Readonly<ReturnType<typeof parseSettings>>;

const GIB = 2 ** 30;

/** Reads every setting once. A bad one fails here, before anything has started. */
export function parseSettings(env: Env, warn: Warn = () => {}) {
  return {
    production: text(env, 'NODE_ENV') === 'production',
    logLevel: oneOf(env, 'CRYPTGUARD_LOG_LEVEL', LOG_LEVELS, 'info'),
    http: httpSettings(env),
    workers: integer(env, 'CRYPTGUARD_WORKERS', 1, 1, 64),

    dataDir: dataDir(env, warn),
    database: {
      url: databaseUrl(env),
      poolSize: integer(env, 'CRYPTGUARD_DATABASE_POOL_SIZE', 10, 3, 1000),
      timeoutMs: integer(env, 'CRYPTGUARD_DATABASE_TIMEOUT_SECONDS', 15, 1, 3600) * 1000,
    },
    s3: s3Settings(env),

    masterKeys: masterKeySettings(env),
    signing: signingSettings(env),

    // Checked when the account is made. After that they are not used, and must not stop a start.
    firstAdmin: {
      email: uncheckedText(env, 'CRYPTGUARD_ADMIN_EMAIL') ?? 'admin@localhost',
      password: textOrFile(env, 'CRYPTGUARD_ADMIN_PASSWORD', uncheckedText),
    },
    sessionSeconds: integer(env, 'CRYPTGUARD_SESSION_SECONDS', 12 * 3600, 1, 366 * 86_400),
    limits: {
      requestsPerMinute: integer(env, 'CRYPTGUARD_RATE_LIMIT_PER_MINUTE', 6000, 0, 1e9),
      failedLogins: integer(env, 'CRYPTGUARD_FAILED_LOGINS', 10, 1, 1e6),
    },
    oidc: oidcSettings(env),
    // Not part of `oidc`: it still holds for accounts from a provider that is no longer configured.
    maxAbsenceMs: integer(env, 'CRYPTGUARD_OIDC_MAX_ABSENCE_SECONDS', 30 * 86_400, 1, 3660 * 86_400) * 1000,

    maxFileBytes: integer(env, 'CRYPTGUARD_MAX_FILE_BYTES', 64 * GIB, 1, 4096 * GIB),
    uploadLeaseMs: integer(env, 'CRYPTGUARD_UPLOAD_LEASE_SECONDS', 900, 2, 86_400) * 1000,
    verify: oneOf(env, 'CRYPTGUARD_VERIFY', ['auto', 'whole', 'segments'], 'auto'),
    rangeReuseMs: integer(env, 'CRYPTGUARD_RANGE_REUSE_SECONDS', 0, 0, 86_400) * 1000,
    uploadExpiryMs: integer(env, 'CRYPTGUARD_UPLOAD_EXPIRY_SECONDS', 86_400, 1, 366 * 86_400) * 1000,
    maxOpenUploads: integer(env, 'CRYPTGUARD_MAX_OPEN_UPLOADS', 100, 1, 100_000),
    trashMs: integer(env, 'CRYPTGUARD_TRASH_SECONDS', 30 * 86_400, 1, 36_600 * 86_400) * 1000,
    watermark: watermarkLimits(env),

    maxUnsignedMs: integer(env, 'CRYPTGUARD_MAX_UNSIGNED_SECONDS', 10, 1, 3600) * 1000,
    reportConcurrency: integer(env, 'CRYPTGUARD_REPORT_CONCURRENCY', 2, 1, 64),
    alerts: alertSettings(env),
    attestation: attestationSettings(env),
    maintenance: maintenanceSettings(env),
  };
}

function databaseUrl(env: Env): string | undefined {
  const url = textOrFile(env, 'DATABASE_URL');
  // A socket URL has a user but no host, which the URL parser alone would refuse.
  if (url !== undefined && !(/^postgres(ql)?:\/\//.test(url) && URL.canParse(url.replace('@/', '@socket/')))) {
    const fix = 'Percent-encode special characters in the password.';
    throw badSetting('DATABASE_URL', `must look like postgres://user:password@host:5432/database. ${fix}`);
  }
  return url;
}
